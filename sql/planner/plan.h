// A statement to a tree of operators.
#pragma once

#include "qe/expr/value_set.h"
#include "sql/binder/types.h"
#include "sql/parser/statement.h"

namespace quire::sql {

struct Plan {
  struct Subquery {
    std::uint32_t number;
    qe::OperatorPtr rows;
    std::shared_ptr<qe::ValueSet> values;
  };
  // A parameter's value, on its way into a column.
  struct Stored {
    Expr value;
    const rm::Table* table;
    std::size_t column;
  };

  qe::OperatorPtr rows;
  // Among those operators: the one that gives a row for each that it changes, and the one that
  // holds the rows of "returning".
  qe::Operator* changes = nullptr;
  qe::Sort* returned = nullptr;
  std::vector<Subquery> subqueries = {};
  std::vector<Stored> stored = {};
};

// Nothing is changed until the rows are read, except that "create table ... as" makes its table.
Plan plan_query(const qe::Context& context, Query query, Arguments& arguments);

}  // namespace quire::sql
