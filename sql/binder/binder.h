// The binder turns a syntax tree into a logical plan: it looks the names up, checks the types, and
// works out what is constant. The plan follows the text clause by clause, and is not yet improved.
#pragma once

#include "sql/binder/arguments.h"
#include "sql/logical/plan.h"
#include "sql/parser/statement.h"

namespace quire::sql {

// A StoredParameter is a parameter whose value is on its way into a column. Its type is checked
// before the run, so that an error can point at the "?".
struct StoredParameter {
  Expr value;
  rm::TableDefPtr table;
  std::size_t column;
};

struct BoundQuery {
  logical::Plan plan;
  std::vector<StoredParameter> stored;
};

// Binding changes nothing, except that "create table ... as" makes its table.
BoundQuery bind(const Query& query, rm::Session& session, Arguments& arguments);

// Returns the table's definition. If there is none, the error has the name's position.
rm::TableDefPtr find_table(const rm::Session& session, const Name& name);

}  // namespace quire::sql
