// Choosing the order and the method of joins, by dynamic programming as in System R.
//
// A plan starts with one input of the Join, and joins the others to it one at a time. After each
// step only the cheapest way to each set of inputs is kept, and of those only the best few. So it
// is exact for up to six inputs, and takes milliseconds for 64.
//
// For a, b and c, with tests between a and b and between b and c:
//
//   step 1   a                b                   c
//   step 2   {a b}: the cheaper of a-b and b-a    {b c}: the cheaper of b-c and c-b
//   step 3   {a b c}: the cheaper of {a b}-c and {b c}-a
#pragma once

#include "sql/planner/stored_input.h"

namespace quire::sql {

// A JoinInput is what is joined in one step: a table, or else a plan that was made by itself.
struct JoinInput {
  // A JoinTest is a test that reads this input and others.
  struct JoinTest {
    const Expr* test;
    RelationSet relations;
  };

  // Returns the join tests that can be tried once it is joined to those relations.
  TestRefs tests_with(const RelationSet& earlier) const;
  // Returns true if one of those is an equality, of which each side reads one side of the join.
  bool has_keys_with(const RelationSet& earlier) const;
  bool is_outer_join() const { return type != qe::JoinType::Inner; }

  logical::NodePtr node;
  qe::JoinType type = qe::JoinType::Inner;
  std::optional<TableAccess> table = {};
  TestRefs own = {};  // These are a table's own tests, which read no other input.
  Subplan planned = {};
  std::optional<StoredInput> stored = {};  // If it has this, `planned` has only estimates.
  bool may_be_endless = false;             // It is a recursion, which only a limit may stop.
  // For an outer join these are its "on", and the input is joined after every relation that they
  // read.
  std::vector<JoinTest> join_tests = {};
};

struct JoinStep {
  enum class Method : std::uint8_t { First, Index, TemporaryIndex, Hash, Loops, Merge };

  JoinInput* input;
  Method method;
  AccessPath path;  // For an input that is no table, only its rows and its cost are set.
  double rows;      // These two are for all steps up to this one.
  double cost;
};

// If the test is "something of the earlier relations = something of the input's", this returns
// which side is the input's.
std::optional<std::size_t> key_side(const Expr& test, const RelationSet& earlier,
                                    const RelationSet& input);
// Returns a search of a table that makes use of the earlier relations' row, if there is one.
std::optional<AccessPath> search_for(JoinInput& input, const RelationSet& earlier);

struct JoinOrder {
  std::vector<JoinStep> steps;
  double share_read = 1;  // The goal needs this share of the steps' rows.
};
JoinOrder order_joins(const Planning& planning, std::span<JoinInput> inputs, const Goal& goal);
// A cost analysis makes no choices: it takes the inputs as they are written, scans each table, and
// joins by the budget's method. This throws if that method cannot do one of the joins.
JoinOrder order_as_written(std::span<JoinInput> inputs, const PageBudget& budget);

}  // namespace quire::sql
