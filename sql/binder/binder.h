// The binder turns a syntax tree into a logical plan: it looks the names up, checks the types, and
// works out what is constant. The plan follows the text clause by clause, and is not yet improved.
#pragma once

#include <set>

#include "sql/logical/plan.h"
#include "sql/parser/statement.h"
#include "sql/types/arguments.h"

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

// A BoundView is what the catalog must know about a view's select, besides its text.
struct BoundView {
  // A Star is a * of the text, and the columns that it stands for.
  struct Star {
    std::size_t length;
    std::string columns;
  };

  std::vector<rbf::Column> columns;
  // For each table or view that it reads, this has the names that it looks for there, in lower
  // case.
  std::map<std::string, std::set<std::string>> reads;
  std::map<std::size_t, Star> stars;  // They are listed by position. Only those of tables are here.
};
BoundView bind_view(std::string_view name, const Query& select, rm::Session& session);

// Returns the table's definition. If there is none, the error has the name's position.
rm::TableDefPtr find_table(const rm::Session& session, const Name& name);

}  // namespace quire::sql
