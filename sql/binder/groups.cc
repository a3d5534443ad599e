// After "group by", a row has the groups' values and then the aggregates. For example:
//
//   select a + b, max(c) / 2 ... group by a + b       column 0, column 1 / 2
#include "sql/binder/select_binder.h"
#include "sql/logical/expression_index.h"
#include "sql/types/collation.h"
#include "sql/types/exactness.h"

namespace quire::sql {
namespace {

class GroupBinder {
 public:
  explicit GroupBinder(QueryBlock& block)
      : relation_(block.grouping->relation),
        groups_(block.grouping->group_keys),
        calls_(block.grouping->calls),
        known_groups_(groups_),
        known_calls_(calls_) {
    std::vector<ColumnId> grouped;
    for (const Expr& group : groups_) {
      if (group.op == Op::Column) grouped.push_back(group.column);
      has_folded_group_ = has_folded_group_ || is_case_folded(group);
    }
    for (const logical::Window& window : block.windows) windows_.add(window.relation);
    for (const Expr& item : block.items.values) {
      walk(item, [&](const Expr& node) {
        if (node.op == Op::Aggregate && is_extreme(node.aggregation)) extreme_ = node;
        return !extreme_;
      });
    }
    for (const logical::NodePtr& input : block.from.inputs)
      keyed_tables_ |= tables_keyed_by(*input, grouped);
  }

  void bind(Expr& expr) {
    if (is_given(expr) || (expr.op == Op::Column && windows_.has(relation_of(expr.column)))) return;
    if (const auto group = known_groups_.find(expr)) {
      expr.kind = groups_[*group].kind;
      replace(expr, *group);
    } else if (has_folded_group_ && is_in_folded_group(expr)) {
      replace_with_least(expr);
    } else if (expr.op == Op::Aggregate) {
      std::ranges::for_each(expr.args, refuse_aggregates);
      replace(expr, place_of_call(expr));
    } else if (expr.op == Op::Column) {
      bind_ungrouped(expr);
    } else {
      bracket_group(expr);
      for (Expr& arg : expr.args) bind(arg);
    }
  }

 private:
  // The texts of a group that ignores case may differ. The least one stands for them all.
  [[gnu::noinline]] bool is_in_folded_group(const Expr& expr) {
    return expr.kind == Kind::Text && known_groups_.find(case_folded(expr));
  }

  [[gnu::noinline]] void bind_ungrouped(Expr& column) {
    if (!keyed_tables_.has(relation_of(column.column)))
      fail_at(column.position, ErrorCode::Invalid,
              "\"{}\" must be in group by, or inside an aggregate{}", describe(column),
              hint_for(column));
    replace_with_least(column);
  }

  [[gnu::noinline]] void replace_with_least(Expr& expr) {
    replace(expr, place_of_call(call_of(qe::Aggregation::Min, expr)));
  }

  // SQLite takes a bare column beside min() or max() from the row that has that value.
  std::string hint_for(const Expr& column) const {
    if (!extreme_) return "";
    const bool is_max = extreme_->aggregation == qe::Aggregation::Max;
    const std::string key = describe(extreme_->args[0]);
    const std::string order = fmt::format("order by {}{}", key, is_max ? " desc" : " nulls last");
    if (groups_.empty())
      return fmt::format("; for the row that has {}, write select {}, {} ... {} limit 1",
                         describe(*extreme_), describe(column), key, order);
    return fmt::format(
        "; for each group's row that has {}, keep those where row_number() over (partition by {} "
        "{}) is 1",
        describe(*extreme_), describe(groups_, {}), order);
  }

  [[gnu::noinline]] void replace(Expr& expr, std::size_t position) const {
    expr = logical::column_for(expr, column_id(relation_, position), declared_type_of(expr));
  }

  std::size_t place_of_call(const Expr& call) {
    const std::size_t place = known_calls_.find(call).value_or(calls_.size());
    if (place == calls_.size()) calls_.push_back(call);
    return groups_.size() + place;
  }

  // A chain is one node, so a + b + 1 must become (a + b) + 1 to show the group a + b.
  void bracket_group(Expr& chain) const {
    if (chain.op != Op::Arithmetic && chain.op != Op::Concatenate) return;
    for (const Expr& group : groups_) {
      const auto size = std::ssize(group.args);
      if (group.op != chain.op || size >= std::ssize(chain.args) ||
          !chain.operators.starts_with(group.operators) ||
          !std::equal(group.args.begin(), group.args.end(), chain.args.begin(), qe::is_same))
        continue;
      chain.args.erase(chain.args.begin() + 1, chain.args.begin() + size);
      chain.args[0] = group;
      chain.operators.erase(0, group.operators.size());
      return;
    }
  }

  RelationId relation_;
  const std::vector<Expr>& groups_;
  std::vector<Expr>& calls_;
  ExpressionIndex known_groups_;
  ExpressionIndex known_calls_;
  // A table whose key is among the groups has one row in each, so any of its columns may be asked
  // for.
  RelationSet keyed_tables_;
  bool has_folded_group_ = false;
  RelationSet windows_;          // Their columns are made after the groups.
  std::optional<Expr> extreme_;  // This is a min or a max of the select list.
};

}  // namespace

void bind_to_groups(QueryBlock& block) {
  GroupBinder binder(block);
  for (Expr& value : block.items.values) binder.bind(value);
  for (Expr& test : block.having) binder.bind(test);
  for (SortKey& key : block.order) binder.bind(key.value);
  for (logical::Window& node : block.windows)
    logical::for_each_argument(node.window, [&](Expr& value) { binder.bind(value); });
}

}  // namespace quire::sql
