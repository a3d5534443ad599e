// Decorrelation takes the tests that read a subquery's variables out of its plan, so that the rest
// can run once, and those tests can be the condition of a join. The tests are pulled up from node
// to node. An aggregate that they pass must also group by the columns that they compare:
//
//   aggregate max(price) by shop          filter item = VARIABLE
//     filter item = VARIABLE        ->      aggregate max(price) by shop, item
//       scan offers                           scan offers
#pragma once

#include "sql/logical/plan.h"

namespace quire::sql::rewrite {

struct Decorrelated {
  logical::NodePtr rows;  // They depend on none of the variables.
  logical::Tests tests;   // The rows that pass these are those of the original.
};

// Returns nothing if that cannot be done, or if an expression could then fail on a row that the
// tests would have kept from it. An Aggregate without keys gives no row for a key that has none, so
// one is taken only at the root, where the caller must make up for that (the count bug).
std::optional<Decorrelated> decorrelate(const logical::NodePtr& root,
                                        std::span<const std::uint32_t> variables,
                                        logical::Plan& plan);

// If the test is "something of the subquery's rows = something of its variables", this returns
// the index of the argument that reads the subquery's rows.
std::optional<std::size_t> inner_side(const Expr& test);

}  // namespace quire::sql::rewrite
