// Joins. A joined row is the left row followed by the right.
#pragma once

#include "qe/scan.h"

namespace quire::qe {

// Each side's keys are bound to that side's columns.
struct JoinKeys {
  std::vector<Expr> left;
  std::vector<Expr> right;
};

// Two rows match if left[i] = right[i] for every key, and the joined row passes the test.
struct JoinCondition {
  JoinKeys keys = {};
  Expr test = Expr::all_of({});
  // A left row that has no match is given once, with NULLs.
  bool is_outer = false;

  bool passes(Datums joined) const { return test.is_no_test() || holds(test, joined); }
};
// What follows the method's name in an explanation.
std::string describe(const JoinCondition& condition);

// Holds as many left rows as fit in `block_bytes`, and reads all of the right side for each block.
OperatorPtr block_nested_loop_join(const Context& context, const OperatorPtr& left,
                                   const OperatorPtr& right, JoinCondition condition,
                                   std::size_t block_bytes);

// Looks each left row up in the right side, whose own tests take the place of keys. It keeps the
// order of the left rows.
OperatorPtr index_nested_loop_join(const Context& context, const OperatorPtr& left,
                                   const std::shared_ptr<Search>& right, JoinCondition condition);

// Joins in memory if the right side fits the budget, and otherwise partitions both sides first.
// Given a number of partitions it always does, into files that show in the database's directory.
OperatorPtr hash_join(const Context& context, const OperatorPtr& left, const OperatorPtr& right,
                      JoinCondition condition, std::size_t partitions = 0);

}  // namespace quire::qe
