// A test of one input's columns is tried before the join, where it may let an index be used.
#include "sql/rewrite/rewrite.h"

namespace quire::sql::rewrite {
namespace {

// Moves the tests that read no other input onto this one.
void take_own_tests(NodePtr& input, logical::Tests& tests) {
  logical::Tests own;
  logical::Tests others;
  for (Expr& test : tests)
    (relations_of(test).is_within(input->relations) && !is_volatile(test) ? own : others)
        .push_back(std::move(test));
  tests = std::move(others);
  input = filtered(input, std::move(own));
}

}  // namespace

NodePtr push_tests_below_join(const Node& node) {
  const auto* join = node.as<logical::Join>();
  const auto* outer = node.as<logical::OuterJoin>();
  if (join == nullptr && outer == nullptr) return nullptr;
  std::vector<NodePtr> inputs = node.inputs;
  if (outer != nullptr) {
    logical::OuterJoin rest = *outer;
    take_own_tests(inputs[0], rest.tests);
    return inputs == node.inputs ? nullptr : make(std::move(rest), std::move(inputs));
  }
  logical::Join rest = *join;
  for (NodePtr& input : inputs) {
    // A test above an outer join must see its rows of NULLs too.
    if (input->as<logical::OuterJoin>() == nullptr) take_own_tests(input, rest.tests);
  }
  return inputs == node.inputs ? nullptr : make(std::move(rest), std::move(inputs));
}

}  // namespace quire::sql::rewrite
