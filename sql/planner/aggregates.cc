// Plans an Aggregate: by hashing, in the order of an index, or without reading all the rows.
#include "qe/aggregate/aggregate.h"
#include "qe/scan/scan.h"
#include "sql/planner/estimates.h"
#include "sql/planner/planning.h"

namespace quire::sql {
namespace {

class AggregatePlanner {
 public:
  AggregatePlanner(Planning& planning, const logical::Node& node, const Goal& goal)
      : planning_(planning),
        aggregate_(*node.as<logical::Aggregate>()),
        input_(node.inputs[0]),
        goal_(goal) {}

  Subplan plan() {
    std::optional<Subplan> subplan = count_of_table();
    if (!subplan) subplan = extremes();
    if (subplan) {
      subplan->sorted_keys = goal_.order.size();
    } else {
      subplan = groups();
    }
    subplan->layout =
        columns_of(aggregate_.relation, aggregate_.group_keys.size() + aggregate_.calls.size());
    return *subplan;
  }

 private:
  // Returns true if the "order by" starts as the "group by" does. What it has past the groups is of
  // no account.
  bool is_ordered_by_groups() const {
    for (std::size_t i = 0; i < std::min(goal_.order.size(), aggregate_.group_keys.size()); ++i) {
      const Expr& key = goal_.order[i].value;
      if (key.op != Op::Column || key.column != column_id(aggregate_.relation, i)) return false;
    }
    return true;
  }

  Goal goal_of_input() const {
    const std::vector<SortKey>& order = goal_.order;
    const bool follows_order = is_ordered_by_groups() && !order.empty();
    Goal goal{.cost_per_unsorted_row = cost::kHoldRow};
    for (const Expr& group : aggregate_.group_keys) {
      goal.order.push_back(
          {.value = group,
           .ordering = follows_order ? order[std::min(goal.order.size(), order.size() - 1)].ordering
                                     : qe::Ordering()});
    }
    if (is_ordered_by_groups() && !aggregate_.group_keys.empty())
      goal.rows = goal_.rows * kRowsPerGroup;
    return goal;
  }

  Subplan groups() const {
    ColumnUses uses;
    for (const Expr& group : aggregate_.group_keys) uses.add(group);
    for (const Expr& call : aggregate_.calls) uses.add(call);
    const Goal goal = goal_of_input();
    const Subplan input = plan_node(planning_, input_, std::move(uses), goal);
    const bool is_grouped = input.sorted_keys == goal.order.size();
    // A hash aggregate gives its groups in ascending order.
    const auto is_ascending = [](const SortKey& key) {
      return !key.ordering.descending && key.ordering.nulls_first;
    };
    const bool has_order =
        is_ordered_by_groups() && (is_grouped || std::ranges::all_of(goal.order, is_ascending));
    return {
        .root = qe::aggregate(input.root, bind_to_positions(aggregate_.group_keys, input.layout),
                              bind_to_positions(aggregate_.calls, input.layout), is_grouped),
        .estimated_rows =
            aggregate_.group_keys.empty() ? 1 : std::max(1.0, input.estimated_rows / kRowsPerGroup),
        .cost = input.cost,
        .sorted_keys = has_order ? goal_.order.size() : 0};
  }

  // A table knows how many rows it has, except while it is salvaged.
  std::optional<Subplan> count_of_table() const {
    const auto* scan = input_->as<logical::Scan>();
    const std::vector<Expr>& calls = aggregate_.calls;
    if (scan == nullptr || !aggregate_.group_keys.empty() || calls.size() != 1 ||
        !calls[0].args.empty() || planning_.run.open(scan->table).is_salvaged())
      return std::nullopt;
    return Subplan{.root =
                       qe::row_count({.table = scan->table, .alias = scan->alias, .columns = {}})};
  }

  // If all aggregates are the min or the max of a column, and an index gives each of those first,
  // each needs one row.
  std::optional<Subplan> extremes() const {
    constexpr std::size_t kMostCalls = 16;
    const logical::Node& table =
        input_->as<logical::Filter>() != nullptr ? input_->input() : *input_;
    const auto is_of_column = [](const Expr& call) {
      return is_extreme(call.aggregation) && call.args[0].op == Op::Column;
    };
    const std::vector<Expr>& calls = aggregate_.calls;
    if (table.as<logical::Scan>() == nullptr || !aggregate_.group_keys.empty() || calls.empty() ||
        calls.size() > kMostCalls || !std::ranges::all_of(calls, is_of_column))
      return std::nullopt;
    Subplan all;
    for (const Expr& call : calls) {
      const OperatorPtr one = extreme(call);
      if (!one) return std::nullopt;
      all.root = all.root ? qe::block_nested_loop_join(all.root, one, {}, kKiB) : one;
      all.cost += cost::kDescent;
      planning_.note(one, 1);
      planning_.note(all.root, 1);
    }
    return all;
  }

  OperatorPtr extreme(const Expr& call) const {
    const Expr& column = call.args[0];
    const bool is_max = call.aggregation == qe::Aggregation::Max;
    ColumnUses uses;
    uses.add(column);
    const Subplan subplan = plan_node(
        planning_, filtered(input_, {Expr::around(Op::Not, Expr::around(Op::IsNull, column))}),
        std::move(uses),
        {.order = {{.value = column, .ordering = {.descending = is_max, .nulls_first = !is_max}}},
         .rows = 1});
    if (subplan.sorted_keys == 0) return nullptr;
    const OperatorPtr first = qe::limit(subplan.root, {.count = Expr::of(Datum::of_integer(1))});
    planning_.note(first, 1);
    return qe::aggregate(first, {}, {bind_to_positions(call, subplan.layout)});
  }

  Planning& planning_;
  const logical::Aggregate& aggregate_;
  const logical::NodePtr& input_;
  const Goal& goal_;
};

}  // namespace

Subplan plan_aggregate(Planning& planning, const logical::Node& node, const Goal& goal) {
  return AggregatePlanner(planning, node, goal).plan();
}

}  // namespace quire::sql
