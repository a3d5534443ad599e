// Plans the nodes that become one operator each: project, limit, sort, distinct and filter.
#include "sql/planner/estimates.h"
#include "sql/planner/planning.h"

namespace quire::sql {
namespace {

using logical::Node;
using logical::NodePtr;

// Adds each column that a test sets equal to a given value, and so is the same in every row.
void add_fixed_columns(const Node& node, std::vector<ColumnId>& columns) {
  if (const auto* filter = node.as<logical::Filter>()) {
    for (const Expr& test : filter->tests) {
      if (test.op == Op::Compare && test.comparison == Compare::Equal &&
          test.args[0].op == Op::Column && is_given(test.args[1]))
        columns.push_back(test.args[0].column);
    }
  }
  if (node.as<logical::Filter>() == nullptr && node.as<logical::Join>() == nullptr) return;
  for (const NodePtr& input : node.inputs) add_fixed_columns(*input, columns);
}

// Returns true if two rows of the node may be equal in all the keys that it is sorted by.
bool can_rows_tie(const Node& node) {
  std::vector<ColumnId> columns;
  const Node* rows = &node;
  if (const auto* sort = node.as<logical::Sort>()) {
    for (const SortKey& key : sort->keys) {
      if (key.value.op == Op::Column) columns.push_back(key.value.column);
    }
    rows = &node.input();
  }
  while (rows->as<logical::Distinct>() != nullptr) rows = &rows->input();
  const Node& unfiltered = rows->as<logical::Filter>() != nullptr ? rows->input() : *rows;
  if (const auto* aggregate = unfiltered.as<logical::Aggregate>()) {
    return std::ranges::any_of(qe::first_positions(aggregate->groups.size()), [&](std::size_t i) {
      return std::ranges::count(columns, column_id(aggregate->relation, i)) == 0;
    });
  }
  add_fixed_columns(*rows, columns);
  return tables_keyed_by(*rows, columns) != rows->relations;
}

class NodePlanner {
 public:
  NodePlanner(Planning& planning, const NodePtr& node, ColumnUses uses, const Goal& goal)
      : planning_(planning), node_(node), uses_(std::move(uses)), goal_(goal) {}

  Stream operator()(const logical::Scan& /*scan*/) { return joins(); }
  Stream operator()(const logical::Join& /*join*/) { return joins(); }
  Stream operator()(const logical::OuterJoin& /*join*/) { return joins(); }
  Stream operator()(const logical::Aggregate& /*aggregate*/) {
    return plan_aggregate(planning_, *node_, goal_);
  }
  Stream operator()(const logical::Change& /*change*/) {
    return plan_change(planning_, *node_, uses_);
  }
  Stream operator()(const logical::Values& values) const {
    return {.rows = values.list ? qe::listed_rows(values.list) : qe::single_row()};
  }

  // The tests that read no column get a filter of their own, which tries them before all else.
  Stream operator()(const logical::Filter& filter) {
    const auto reads_columns = [](const Expr& test) { return contains(test, Op::Column); };
    const bool is_on_table = node_->input().as<logical::Scan>() != nullptr;
    if (is_on_table && std::ranges::all_of(filter.tests, reads_columns)) return joins();
    logical::Tests tests;
    logical::Tests constant;
    for (const Expr& test : filter.tests) (reads_columns(test) ? tests : constant).push_back(test);
    Stream stream;
    if (is_on_table) {
      stream = plan_node(planning_, filtered(node_->inputs[0], std::move(tests)), uses_, goal_);
    } else {
      ColumnUses below = uses_;
      for (const Expr& test : tests) below.add(test);
      stream = plan_input(std::move(below), goal_);
      // The tests above a Join are copies of those in it, whose share is counted already.
      if (node_->input().as<logical::Join>() == nullptr) {
        for (const Expr& test : tests) stream.count *= guess_share(planning_, test);
      }
      stream = with_filter(planning_, std::move(stream), std::move(tests), uses_);
    }
    return with_filter(planning_, std::move(stream), std::move(constant), uses_);
  }

  Stream operator()(const logical::Distinct& distinct) {
    for (const Expr& key : distinct.keys) uses_.add(key);
    Goal goal = goal_;
    goal.rows *= kRowsPerGroup;
    Stream stream = plan_input(std::move(uses_), goal);
    stream.rows = qe::distinct(stream.rows, placed(distinct.keys, stream.layout));
    return stream;
  }

  Stream operator()(const logical::Sort& /*sort*/) { return sorted(*node_, std::nullopt, {}); }

  // Two plans may give the rows that tie in two orders, and pages from both would then repeat some
  // rows and miss others. So the limit and the offset shape the plan only if no rows can tie.
  Stream operator()(const logical::Limit& limit) {
    constexpr double kUsualPage = 10;
    const auto needed = static_cast<double>(limit.limit.rows_needed(planning_.arguments.values()));
    const bool has_ties = can_rows_tie(node_->input());
    planning_.has_ties = planning_.has_ties || has_ties;
    Goal goal{.rows = has_ties ? kUsualPage : needed};
    if (!has_ties &&
        (limit.limit.count.op == Op::Parameter || limit.limit.offset.op == Op::Parameter))
      planning_.assumptions.limits.push_back({.limit = limit.limit, .rows = needed});

    Stream stream = node_->input().as<logical::Sort>() != nullptr
                        ? sorted(node_->input(), limit.limit, std::move(goal))
                        : plan_input(std::move(uses_), goal);
    stream.rows = qe::limit(stream.rows, limit.limit, limit.is_copy);
    const auto count =
        static_cast<std::uint64_t>(planning_.arguments.value_of(limit.limit.count).integer());
    stream.count = std::clamp(limit.is_copy ? kUsualPage : static_cast<double>(count), 1.0,
                              std::max(stream.count, 1.0));
    // Only a copy has the same order as the node above it.
    if (!limit.is_copy) stream.sorted_keys = 0;
    return stream;
  }

  Stream operator()(const logical::Project& project) {
    ColumnUses uses;
    for (const Expr& value : project.values) uses.add(value);
    const Stream input =
        plan_input(std::move(uses), {.rows = goal_.order.empty() ? goal_.rows : HUGE_VAL});
    Stream stream{
        .rows = qe::project(input.rows, placed(project.values, input.layout), project.outputs),
        .count = input.count,
        .cost = input.cost};
    for (std::size_t i = 0; i < project.values.size(); ++i)
      stream.layout.push_back(column_id(project.relation, i));
    return stream;
  }

 private:
  Stream joins() { return plan_joins(planning_, node_, std::move(uses_), goal_); }
  Stream plan_input(ColumnUses uses, const Goal& goal) const {
    return plan_node(planning_, node_->inputs[0], std::move(uses), goal);
  }

  // No sort is needed if the input can give the order.
  Stream sorted(const Node& node, const std::optional<qe::RowLimit>& limit, Goal goal) {
    std::vector<SortKey> keys = node.as<logical::Sort>()->keys;
    for (const SortKey& key : keys) uses_.add(key.value);
    goal.order = keys;
    goal.cost_of_disorder = limit ? cost::kPassRow : cost::kSortRow;
    goal.takes_part = limit.has_value();
    Stream stream = plan_node(planning_, node.inputs[0], std::move(uses_), goal);
    if (stream.sorted_keys >= keys.size()) return stream;
    for (SortKey& key : keys) key.value = placed(std::move(key.value), stream.layout);
    stream.rows = qe::sort(stream.rows, std::move(keys), {limit, stream.sorted_keys});
    stream.sorted_keys = goal.order.size();
    return planning_.noted(std::move(stream));
  }

  Planning& planning_;
  const NodePtr& node_;
  ColumnUses uses_;
  const Goal& goal_;
};

}  // namespace

Stream with_filter(const Planning& planning, Stream stream, logical::Tests tests,
                   const ColumnUses& uses) {
  if (tests.empty()) return stream;
  Expr test = placed(Expr::all_of(std::move(tests)), stream.layout);
  stream.rows = qe::filter(stream.rows, std::move(test), uses.keep_used(stream.layout));
  return planning.noted(std::move(stream));
}

Stream plan_node(Planning& planning, const NodePtr& node, ColumnUses uses, const Goal& goal) {
  return planning.noted(
      std::visit(NodePlanner(planning, node, std::move(uses), goal), node->operation));
}

}  // namespace quire::sql
