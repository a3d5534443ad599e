// A Scope has the names that an expression may use.
#pragma once

#include <map>

#include "sql/logical/plan.h"
#include "sql/parser/parsed_expr.h"

namespace quire::sql {

struct Scope {
  struct Column {
    // Returns what the name stands for.
    Expr value() const;

    std::string table;
    std::string name;
    ColumnId id = 0;
    Kind kind = Kind::Null;
    std::optional<qe::DeclaredType> declared = {};
    // An alias, or a column of a subquery that was merged, stands for this expression instead.
    std::shared_ptr<const Expr> expression = {};
    // A column of "using" or of "excluded" is meant only if its table is named.
    bool needs_table = false;
  };

  using Aliases = std::map<std::string, Column>;  // The keys are in lower case.

  static Scope of(RelationId relation, const rm::TableDef& table, const std::string& alias);
  static Scope of(const logical::Project& subquery, const std::string& alias);

  // Returns null if no column has the reference's name. Throws if two have.
  const Column* find(const ParsedExpr& reference) const;
  // Throws if there is none, too.
  const Column& get(const ParsedExpr& reference) const;

  std::vector<Column> columns = {};
  Aliases aliases = {};          // These are the select list's. A column of the name comes first.
  const Scope* outer = nullptr;  // The enclosing query's scope only helps to word an error.
};

}  // namespace quire::sql
