// The names that an expression may use.
#pragma once

#include <map>

#include "sql/binder/selection.h"

namespace quire::sql {

struct Scope {
  struct Column {
    std::string table;
    std::string name;
    Expr value;  // Any expression, if it is a subquery's column or an alias.
    // By "using", or of "excluded": it is meant only if its table is named.
    bool is_merged = false;
  };

  using Aliases = std::map<std::string, Column>;  // By name, in lower case.

  static Scope of(const Relation& relation);

  // For an unbound Column. Throws if there are two.
  const Column* find(const Expr& reference) const;
  // Throws if there is none, too.
  const Column& get(const Expr& reference) const;

  std::vector<Column> columns = {};
  Aliases aliases = {};          // Of the select list. A column of the same name comes first.
  const Scope* outer = nullptr;  // The enclosing query's scope only helps to word an error.
};

}  // namespace quire::sql
