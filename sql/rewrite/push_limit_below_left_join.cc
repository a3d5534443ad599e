// A left join gives at least one row for each left row. So if the order is by the left side alone,
// the first n rows of the result come from the first n left rows, and only those need be joined.
#include "sql/rewrite/rewrite.h"

namespace quire::sql::rewrite {

NodePtr push_limit_below_left_join(const Node& node) {
  const auto* limit = node.as<logical::Limit>();
  const auto* sort = limit != nullptr ? node.input().as<logical::Sort>() : nullptr;
  const auto* join = sort != nullptr ? node.input().input().as<logical::Join>() : nullptr;
  if (join == nullptr) return nullptr;

  std::vector<NodePtr> left_inputs;
  std::vector<NodePtr> inputs{nullptr};
  for (const NodePtr& input : node.input().input().inputs) {
    const auto* outer = input->as<logical::OuterJoin>();
    if (outer != nullptr && outer->type != qe::JoinType::Left) return nullptr;
    (outer != nullptr ? inputs : left_inputs).push_back(input);
  }
  const NodePtr left = left_inputs.size() == 1 ? left_inputs[0] : make(*join, left_inputs);
  const auto reads_left = [&](const Expr& expr) {
    return relations_of(expr).is_within(left->relations);
  };
  if (inputs.size() == 1 || !std::ranges::all_of(join->tests, reads_left) ||
      !std::ranges::all_of(sort->keys, reads_left, &SortKey::value))
    return nullptr;

  inputs[0] = make(logical::Limit{.limit = limit->limit, .is_copy = true}, {make(*sort, {left})});
  const NodePtr limited_join =
      make(logical::Join{.tests_are_reorderable = true}, std::move(inputs));
  return make(*limit, {make(*sort, {limited_join})});
}

}  // namespace quire::sql::rewrite
