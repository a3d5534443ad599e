#include "sql/planner/planning.h"

namespace quire::sql {

RowLayout columns_of(RelationId relation, std::size_t count) {
  RowLayout layout;
  for (std::size_t position = 0; position < count; ++position)
    layout.push_back(column_id(relation, position));
  return layout;
}

RowLayout side_by_side(RowLayout left, const RowLayout& right) {
  left.insert(left.end(), right.begin(), right.end());
  return left;
}

std::size_t position_in(const RowLayout& layout, ColumnId column) {
  // The columns of a wide subquery or grouping are at their own positions, which spares the search.
  const std::size_t own = position_of(column);
  if (own < layout.size() && layout[own] == column) return own;
  return static_cast<std::size_t>(std::ranges::find(layout, column) - layout.begin());
}

Expr bind_to_positions(Expr expr, const RowLayout& layout) {
  qe::for_each_column(expr, [&](std::size_t& column) { column = position_in(layout, column); });
  return expr;
}

std::vector<Expr> bind_to_positions(std::vector<Expr> list, const RowLayout& layout) {
  for (Expr& expr : list) expr = bind_to_positions(std::move(expr), layout);
  return list;
}

void ColumnUses::add(ColumnId column, int times) {
  auto at = std::ranges::lower_bound(uses_, std::pair(column, INT32_MIN));
  if (at == uses_.end() || at->first != column) at = uses_.insert(at, {column, 0});
  at->second += times;
}

RowLayout ColumnUses::of_relation(RelationId relation) const {
  RowLayout used;
  for (auto at = std::ranges::lower_bound(uses_, std::pair(column_id(relation, 0), INT32_MIN));
       at != uses_.end() && relation_of(at->first) == relation; ++at) {
    if (at->second > 0) used.push_back(at->first);
  }
  return used;
}

qe::Positions ColumnUses::keep_used(RowLayout& layout) const {
  qe::Positions kept;
  for (std::size_t position = 0; position < layout.size(); ++position) {
    const auto at = std::ranges::lower_bound(uses_, std::pair(layout[position], 1));
    if (at == uses_.end() || at->first != layout[position]) continue;
    layout[kept.size()] = layout[position];
    kept.push_back(position);
  }
  layout.resize(kept.size());
  return kept;
}

}  // namespace quire::sql
