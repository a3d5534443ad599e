// A Scope has the names that an expression may use.
#pragma once

#include <map>
#include <set>

#include "sql/logical/plan.h"
#include "sql/parser/select.h"

namespace quire::sql {

struct Scope {
  struct Column {
    // Returns what the name stands for.
    Expr value() const;
    // Tells the view that is being defined, if any, that it depends on this name in the column's
    // table.
    void note_sought(std::string_view sought) const;

    std::string table;
    std::string name;
    ColumnId id = 0;
    Kind kind = Kind::Null;
    std::optional<qe::DeclaredType> declared = {};
    // An alias, or a column of a subquery that was merged, stands for this expression instead.
    std::shared_ptr<const Expr> expression = {};
    // A column of "using" or of "excluded" is meant only if its table is named.
    bool needs_table = false;
    // A second name for a column is not among those of a *, and yields to any other column.
    bool is_second_name = false;
    std::set<std::string>* names_sought = nullptr;
  };
  // A Found is a column, and the scope that has it.
  struct Found {
    const Column* column = nullptr;
    const Scope* scope = nullptr;
  };

  using Aliases = std::map<std::string, Column>;  // The keys are in lower case.

  static Scope of(RelationId relation, const rm::TableDef& table, const std::string& alias);
  // Returns the names of a select's items, each of which stands for its value.
  static Scope of(logical::Project items, const std::string& alias);

  // Returns null if no column has the reference's name. Throws if two have.
  const Column* find(const ParsedExpr& reference) const;
  // Looks in this scope, and then in those around it.
  Found find_outward(const ParsedExpr& reference) const;
  [[noreturn]] void refuse(const ParsedExpr& reference) const;

  std::vector<Column> columns = {};
  Aliases aliases = {};  // These are the select list's. A column of the name comes first.
  std::span<const Item> items = {};  // This is the select list, for errors before it is bound.
  const Scope* outer = nullptr;      // This is the scope of the enclosing query.
  std::size_t depth = 0;             // See OpenSubqueries in correlation.h.
  // To a subquery in a "from", the tables before it are out of reach. Their scope only helps to
  // word an error.
  bool is_out_of_reach = false;
};

}  // namespace quire::sql
