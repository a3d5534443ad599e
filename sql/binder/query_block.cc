#include "sql/binder/query_block.h"

#include "sql/types/collation.h"

namespace quire::sql {

logical::NodePtr From::to_plan() && {
  return filtered(logical::joined(std::move(inputs)), std::move(tests));
}

// The projection comes last, so that it is worked out only for the rows that are given.
logical::NodePtr QueryBlock::to_plan() && {
  logical::NodePtr node = std::move(from).to_plan();
  if (grouping) node = filtered(logical::make(std::move(*grouping), {node}), std::move(having));
  for (logical::Window& window : windows) node = logical::make(std::move(window), {node});
  if (is_distinct) {
    logical::Distinct distinct;
    std::ranges::transform(items.values, std::back_inserter(distinct.keys), comparison_key);
    node = make(std::move(distinct), {node});
  }
  if (!order.empty()) node = make(logical::Sort{std::move(order)}, {node});
  if (limit) node = make(logical::Limit{std::move(*limit)}, {node});
  return logical::make(std::move(items), {node});
}

bool QueryBlock::is_simple() const {
  return !grouping && windows.empty() && !is_distinct && order.empty() && !limit &&
         std::ranges::none_of(items.values, qe::is_volatile) &&
         std::ranges::none_of(from.tests, qe::is_volatile);
}

void QueryBlock::update_kinds() {
  for (std::size_t i = 0; i < items.values.size(); ++i)
    items.outputs[i].kind = items.values[i].kind;
}

}  // namespace quire::sql
