#include "sql/rewrite/rewrite.h"

namespace quire::sql::rewrite {
namespace {

// A node gets these in order, before its inputs do. So a test that is pushed down is met again.
constexpr std::array kOnTheWayDown{drop_constant_tests,
                                   factor_or,
                                   turn_or_into_list,
                                   turn_left_join_into_inner,
                                   turn_left_join_into_anti,
                                   derive_tests_from_or,
                                   move_tests_into_join,
                                   derive_equalities,
                                   push_tests_below_join,
                                   push_filter_down,
                                   push_filter_into_set_operation};

}  // namespace

NodePtr apply_all(const NodePtr& root) {
  if (root->inputs.empty()) return root;
  NodePtr node = root;
  for (const auto rule : kOnTheWayDown) {
    if (NodePtr rewritten = rule(*node)) node = std::move(rewritten);
  }
  std::vector<NodePtr> inputs;
  for (const NodePtr& input : node->inputs) inputs.push_back(apply_all(input));
  if (inputs != node->inputs) node = make(node->operation, std::move(inputs));
  // A limit can only pass a join once the tests between them have gone down.
  const NodePtr limited = push_limit_below_left_join(*node);
  return limited ? limited : node;
}

NodePtr with_changed_tests(
    const Node& node,
    const std::function<std::optional<logical::Tests>(const logical::Tests&)>& change) {
  const auto* filter = node.as<logical::Filter>();
  const auto* outer = node.as<logical::OuterJoin>();
  if (filter == nullptr && outer == nullptr) return nullptr;
  std::optional<logical::Tests> tests = change(filter != nullptr ? filter->tests : outer->tests);
  if (!tests) return nullptr;
  return filter != nullptr ? filtered(node.inputs[0], std::move(*tests))
                           : make(logical::OuterJoin{outer->type, std::move(*tests)}, node.inputs);
}

NodePtr with_changed_ors(const Node& node, std::optional<logical::Tests> (*change)(const Expr&)) {
  return with_changed_tests(node, [=](const logical::Tests& tests) {
    std::optional<logical::Tests> changed;
    for (auto test = tests.begin(); test != tests.end(); ++test) {
      if (std::optional<logical::Tests> others =
              test->op == Op::Or ? change(*test) : std::nullopt) {
        if (!changed) changed.emplace(tests.begin(), test);
        std::ranges::move(*others, std::back_inserter(*changed));
      } else if (changed) {
        changed->push_back(*test);
      }
    }
    return changed;
  });
}

std::span<const Expr> parts_of(const Expr& test) {
  return test.op == Op::And ? std::span(test.args) : std::span(&test, 1);
}

}  // namespace quire::sql::rewrite
