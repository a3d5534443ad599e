// Plans what a select does after its joins: group, having, distinct, sort, limit, project.

#include "qe/join/join.h"
#include "sql/planner/estimates.h"
#include "sql/planner/stream.h"

namespace quire::sql {
namespace {

using Op = Expr::Op;

// A guess, for both "group by" and "distinct".
constexpr double kRowsPerGroup = 10;

void place_all(std::vector<Expr>& list, const RowLayout& layout) {
  for (Expr& expr : list) expr = placed(std::move(expr), layout);
}

class SelectPlanner {
 public:
  SelectPlanner(const Planning& planning, Selection selection)
      : planning_(planning), context_(planning.context), select_(std::move(selection)) {}

  Stream plan() {
    Stream stream = select_.is_grouped ? groups() : rows();
    if (select_.is_distinct) stream.rows = distinct(context_, stream.rows, select_.values);
    if (stream.sorted_keys < select_.order.size()) {
      stream.rows = std::make_shared<qe::Sort>(
          context_, stream.rows, std::move(select_.order),
          qe::Top{.rows = rows_needed(), .sorted_keys = stream.sorted_keys});
    }
    if (select_.limit) {
      stream.rows = limit(context_, stream.rows, *select_.limit, select_.offset);
      stream.count = std::clamp(static_cast<double>(*select_.limit), 1.0, stream.count);
    }
    RowLayout layout = qe::first_positions(select_.values.size());
    return {.rows = project(context_, stream.rows, std::move(select_.values),
                            std::move(select_.outputs)),
            .layout = std::move(layout),
            .count = stream.count,
            .cost = stream.cost};
  }

 private:
  std::uint64_t rows_needed() const {
    const std::uint64_t limit = select_.limit.value_or(UINT64_MAX);
    return limit + std::min(select_.offset, UINT64_MAX - limit);
  }

  // Two plans may give the rows that tie in two orders, and pages from both would then repeat some
  // rows and miss others. So the limit and the offset shape the plan only if no rows can tie.
  double rows_to_plan_for(bool has_ties, double for_each) const {
    constexpr double kUsualPage = 10;
    const double rows = has_ties && select_.limit ? kUsualPage : static_cast<double>(rows_needed());
    return rows * for_each * (select_.is_distinct ? kRowsPerGroup : 1);
  }

  bool can_rows_tie() const {
    std::vector<ColumnId> ordered;
    for (const qe::SortKey& key : select_.order) {
      if (key.value.op == Op::Column) ordered.push_back(key.value.column);
    }
    return select_.from.tables_keyed_by(ordered) != select_.from.tables();
  }

  Stream rows() {
    ColumnUses uses;
    for (const Expr& value : select_.values) uses.add(value);
    for (const qe::SortKey& key : select_.order) uses.add(key.value);
    const bool has_limit = select_.limit.has_value();
    const double wanted = rows_to_plan_for(has_limit && can_rows_tie(), 1);
    Stream stream = plan_from(planning_, std::move(select_.from), std::move(uses),
                              {.order = select_.order,
                               .cost_of_disorder = has_limit ? cost::kPassRow : cost::kSortRow,
                               .rows = wanted,
                               .takes_part = has_limit});
    place_all(select_.values, stream.layout);
    for (qe::SortKey& key : select_.order) key.value = placed(std::move(key.value), stream.layout);
    return stream;
  }

  // Whether the "order by" starts as the "group by" does. What it has past the groups is of no
  // account.
  bool is_ordered_by_groups() const {
    for (std::size_t i = 0; i < std::min(select_.order.size(), select_.groups.size()); ++i) {
      if (select_.order[i].value.op != Op::Column || select_.order[i].value.column != i)
        return false;
    }
    return true;
  }

  Goal goal_of_groups() const {
    const std::vector<qe::SortKey>& order = select_.order;
    const bool follows_order = is_ordered_by_groups() && !order.empty();
    Goal goal{.cost_of_disorder = cost::kHoldRow};
    for (const Expr& group : select_.groups) {
      goal.order.push_back(
          {.value = group,
           .ordering = follows_order ? order[std::min(goal.order.size(), order.size() - 1)].ordering
                                     : qe::Ordering()});
    }
    if (is_ordered_by_groups() && !select_.groups.empty())
      goal.rows = rows_to_plan_for(order.size() < select_.groups.size(), kRowsPerGroup);
    return goal;
  }

  Stream groups() {
    std::optional<Stream> stream = extremes();
    bool has_order = is_ordered_by_groups();
    if (!stream) {
      ColumnUses uses;
      for (const Expr& group : select_.groups) uses.add(group);
      for (const Expr& call : select_.calls) uses.add(call);
      const Goal goal = goal_of_groups();
      stream = plan_from(planning_, std::move(select_.from), std::move(uses), goal);
      place_all(select_.groups, stream->layout);
      place_all(select_.calls, stream->layout);
      const bool is_grouped = stream->sorted_keys == goal.order.size();
      const auto is_usual = [](const qe::SortKey& key) {
        return !key.ordering.descending && key.ordering.nulls_first;
      };
      has_order = has_order && (is_grouped || std::ranges::all_of(goal.order, is_usual));
      stream->count = select_.groups.empty() ? 1 : std::max(1.0, stream->count / kRowsPerGroup);
      stream->rows = aggregate(context_, stream->rows, std::move(select_.groups),
                               std::move(select_.calls), is_grouped);
    }
    stream->rows = filter(context_, stream->rows, Expr::all_of(std::move(select_.having)));
    stream->sorted_keys = has_order ? select_.order.size() : 0;
    return *stream;
  }

  // If all aggregates are the min or the max of a column, and an index gives each of those first,
  // each needs one row.
  std::optional<Stream> extremes() const {
    constexpr std::size_t kMostCalls = 16;
    const From& from = select_.from;
    if (!select_.groups.empty() || select_.calls.empty() || select_.calls.size() > kMostCalls ||
        !std::has_single_bit(from.tables()) || !from.relations[0].table)
      return std::nullopt;
    Stream all;
    for (const Expr& call : select_.calls) {
      const OperatorPtr one = extreme(call);
      if (!one) return std::nullopt;
      all.rows = all.rows
                     ? block_nested_loop_join(context_, all.rows, one, {}, context_.memory_budget)
                     : one;
    }
    return all;
  }

  OperatorPtr extreme(const Expr& call) const {
    if (!is_extreme(call.aggregation) || call.args[0].op != Op::Column) return nullptr;
    const bool is_max = call.aggregation == qe::Aggregation::Max;
    From from = select_.from;
    from.tests.push_back(Expr::around(Op::Not, Expr::around(Op::IsNull, call.args[0])));
    const Stream stream =
        plan_from(planning_, std::move(from), {},
                  {.order = {{.value = call.args[0],
                              .ordering = {.descending = is_max, .nulls_first = !is_max}}},
                   .rows = 1});
    if (stream.sorted_keys == 0) return nullptr;
    return aggregate(context_, limit(context_, stream.rows, 1, 0), {},
                     {placed(call, stream.layout)});
  }

  const Planning& planning_;
  const Context& context_;
  Selection select_;
};

}  // namespace

Stream plan_selection(const Planning& planning, Selection selection) {
  return SelectPlanner(planning, std::move(selection)).plan();
}

}  // namespace quire::sql
