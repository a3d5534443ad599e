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

  Stream plan() {
    std::optional<Stream> stream = count_of_table();
    if (!stream) stream = extremes();
    if (stream) {
      stream->sorted_keys = goal_.order.size();
    } else {
      stream = groups();
    }
    stream->layout.clear();
    for (std::size_t i = 0; i < aggregate_.groups.size() + aggregate_.calls.size(); ++i)
      stream->layout.push_back(column_id(aggregate_.relation, i));
    return *stream;
  }

 private:
  // Returns true if the "order by" starts as the "group by" does. What it has past the groups is of
  // no account.
  bool is_ordered_by_groups() const {
    for (std::size_t i = 0; i < std::min(goal_.order.size(), aggregate_.groups.size()); ++i) {
      const Expr& key = goal_.order[i].value;
      if (key.op != Op::Column || key.column != column_id(aggregate_.relation, i)) return false;
    }
    return true;
  }

  Goal goal_of_input() const {
    const std::vector<SortKey>& order = goal_.order;
    const bool follows_order = is_ordered_by_groups() && !order.empty();
    Goal goal{.cost_of_disorder = cost::kHoldRow};
    for (const Expr& group : aggregate_.groups) {
      goal.order.push_back(
          {.value = group,
           .ordering = follows_order ? order[std::min(goal.order.size(), order.size() - 1)].ordering
                                     : qe::Ordering()});
    }
    if (is_ordered_by_groups() && !aggregate_.groups.empty())
      goal.rows = goal_.rows * kRowsPerGroup;
    return goal;
  }

  Stream groups() const {
    ColumnUses uses;
    for (const Expr& group : aggregate_.groups) uses.add(group);
    for (const Expr& call : aggregate_.calls) uses.add(call);
    const Goal goal = goal_of_input();
    const Stream input = plan_node(planning_, input_, std::move(uses), goal);
    const bool is_grouped = input.sorted_keys == goal.order.size();
    // A hash aggregate gives its groups in ascending order.
    const auto is_ascending = [](const SortKey& key) {
      return !key.ordering.descending && key.ordering.nulls_first;
    };
    const bool has_order =
        is_ordered_by_groups() && (is_grouped || std::ranges::all_of(goal.order, is_ascending));
    return {.rows = qe::aggregate(input.rows, placed(aggregate_.groups, input.layout),
                                  placed(aggregate_.calls, input.layout), is_grouped),
            .count = aggregate_.groups.empty() ? 1 : std::max(1.0, input.count / kRowsPerGroup),
            .cost = input.cost,
            .sorted_keys = has_order ? goal_.order.size() : 0};
  }

  // A table knows how many rows it has, except while it is salvaged.
  std::optional<Stream> count_of_table() const {
    const auto* scan = input_->as<logical::Scan>();
    const std::vector<Expr>& calls = aggregate_.calls;
    if (scan == nullptr || !aggregate_.groups.empty() || calls.size() != 1 ||
        !calls[0].args.empty() || planning_.run.open(scan->table).is_salvaged())
      return std::nullopt;
    return Stream{.rows =
                      qe::row_count({.table = scan->table, .alias = scan->alias, .columns = {}})};
  }

  // If all aggregates are the min or the max of a column, and an index gives each of those first,
  // each needs one row.
  std::optional<Stream> extremes() const {
    constexpr std::size_t kMostCalls = 16;
    const logical::Node& table =
        input_->as<logical::Filter>() != nullptr ? input_->input() : *input_;
    const auto is_of_column = [](const Expr& call) {
      return is_extreme(call.aggregation) && call.args[0].op == Op::Column;
    };
    const std::vector<Expr>& calls = aggregate_.calls;
    if (table.as<logical::Scan>() == nullptr || !aggregate_.groups.empty() || calls.empty() ||
        calls.size() > kMostCalls || !std::ranges::all_of(calls, is_of_column))
      return std::nullopt;
    Stream all;
    for (const Expr& call : calls) {
      const OperatorPtr one = extreme(call);
      if (!one) return std::nullopt;
      all.rows = all.rows ? qe::block_nested_loop_join(all.rows, one, {}, kKiB) : one;
      all.cost += cost::kDescent;
      planning_.note(one, 1);
      planning_.note(all.rows, 1);
    }
    return all;
  }

  OperatorPtr extreme(const Expr& call) const {
    const Expr& column = call.args[0];
    const bool is_max = call.aggregation == qe::Aggregation::Max;
    ColumnUses uses;
    uses.add(column);
    const Stream stream = plan_node(
        planning_, filtered(input_, {Expr::around(Op::Not, Expr::around(Op::IsNull, column))}),
        std::move(uses),
        {.order = {{.value = column, .ordering = {.descending = is_max, .nulls_first = !is_max}}},
         .rows = 1});
    if (stream.sorted_keys == 0) return nullptr;
    const OperatorPtr first = qe::limit(stream.rows, {.count = Expr::of(Datum::of_integer(1))});
    planning_.note(first, 1);
    return qe::aggregate(first, {}, {placed(call, stream.layout)});
  }

  Planning& planning_;
  const logical::Aggregate& aggregate_;
  const logical::NodePtr& input_;
  const Goal& goal_;
};

}  // namespace

Stream plan_aggregate(Planning& planning, const logical::Node& node, const Goal& goal) {
  return AggregatePlanner(planning, node, goal).plan();
}

}  // namespace quire::sql
