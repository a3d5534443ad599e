// A test on the columns of a subquery moves into that subquery, where an index may serve it. It can
// pass a step that hands its columns on unchanged. It never passes a Limit.
#include "sql/rewrite/guards.h"
#include "sql/rewrite/rewrite.h"

namespace quire::sql::rewrite {
namespace {

// Returns what the column is called below the node, if the node only hands it on.
const Expr* origin_of(const Expr& column, const Node& node) {
  const std::size_t position = position_of(column.column);
  const Expr* origin = nullptr;
  if (node.as<logical::Sort>() != nullptr) origin = &column;
  if (const auto* project = node.as<logical::Project>()) origin = &project->values[position];
  if (const auto* aggregate = node.as<logical::Aggregate>())
    origin = position < aggregate->group_keys.size() ? &aggregate->group_keys[position] : nullptr;
  const auto is_it = [&](const Expr& key) { return is_same(key, column); };
  const auto* distinct = node.as<logical::Distinct>();
  const auto* window = node.as<logical::Window>();
  if (distinct != nullptr || window != nullptr)
    origin =
        std::ranges::any_of(distinct != nullptr ? distinct->keys : window->window.partition, is_it)
            ? &column
            : nullptr;
  return origin != nullptr && origin->op == Op::Column ? origin : nullptr;
}

std::optional<Expr> moved_below(Expr test, const Node& node) {
  bool can_move = contains(test, Op::Column) && !is_volatile(test);
  walk(test, [&](Expr& part) {
    const Expr* origin = part.op == Op::Column ? origin_of(part, node) : &part;
    can_move = can_move && origin != nullptr;
    if (can_move) part.column = origin->column;
    return can_move;
  });
  return can_move ? std::optional(std::move(test)) : std::nullopt;
}

}  // namespace

NodePtr push_filter_down(const Node& node) {
  const auto* filter = node.as<logical::Filter>();
  if (filter == nullptr || node.input().inputs.size() != 1) return nullptr;
  const Node& step = node.input();
  logical::Tests moved;
  logical::Tests kept;
  for (const Expr& test : filter->tests) {
    const bool needs_guards = !kept.empty() && can_fail(test);
    if (std::optional<Expr> below = needs_guards ? std::nullopt : moved_below(test, step)) {
      moved.push_back(std::move(*below));
    } else {
      kept.push_back(test);
    }
  }
  if (moved.empty()) return nullptr;
  return filtered(make(step.operation, {filtered(step.inputs[0], std::move(moved))}),
                  std::move(kept));
}

}  // namespace quire::sql::rewrite
