// Plans the nodes that become one operator each, such as project, limit, sort and filter.
#include "qe/subquery/common_table.h"
#include "sql/planner/stored_input.h"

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
    return std::ranges::any_of(
        qe::first_positions(aggregate->group_keys.size()), [&](std::size_t i) {
          return std::ranges::count(columns, column_id(aggregate->relation, i)) == 0;
        });
  }
  add_fixed_columns(*rows, columns);
  return tables_keyed_by(*rows, columns) != rows->relations;
}

// The length of a series of numbers is known if its arguments are, and is otherwise guessed at.
double length_of(const logical::Series& series, const Arguments& arguments) {
  constexpr double kGuess = 1000;
  const std::vector<Expr>& args = series.arguments;
  if (!is_exact(args[0].kind) || !std::ranges::all_of(args, qe::is_constant_or_parameter))
    return kGuess;
  const auto number = [&](std::size_t i) { return arguments.value_of(args[i]).number(); };
  return number(2) == 0 ? 1 : 1 + ((number(1) - number(0)) / number(2));
}

class NodePlanner {
 public:
  NodePlanner(Planning& planning, const NodePtr& node, ColumnUses uses, const Goal& goal)
      : planning_(planning), node_(node), uses_(std::move(uses)), goal_(goal) {}

  Subplan operator()(const logical::Scan& /*scan*/) { return joins(); }
  Subplan operator()(const logical::Join& /*join*/) { return joins(); }
  Subplan operator()(const logical::OuterJoin& /*join*/) { return joins(); }
  Subplan operator()(const logical::Aggregate& /*aggregate*/) {
    return plan_aggregate(planning_, *node_, goal_);
  }
  Subplan operator()(const logical::Change& /*change*/) {
    return plan_change(planning_, *node_, uses_);
  }
  Subplan operator()(const logical::SetOperation& /*operation*/) {
    return plan_set_operation(planning_, *node_, goal_);
  }
  Subplan operator()(const logical::RecursiveUnion& /*recursion*/) {
    return plan_recursion(planning_, *node_);
  }
  Subplan operator()(const logical::FullJoin& /*join*/) {
    return plan_full_join(planning_, *node_, std::move(uses_));
  }
  Subplan operator()(const logical::Window& /*window*/) {
    return plan_window(planning_, *node_, std::move(uses_), goal_);
  }

  Subplan operator()(const logical::Values& values) const {
    constexpr double kBytesPerValue = 9;
    if (!values.list) return {.root = qe::single_row()};
    const auto bytes = static_cast<double>(values.list->packed->size());
    return source(qe::listed_rows(values.list, values.outputs),
                  bytes / kBytesPerValue / static_cast<double>(values.outputs.size()));
  }
  Subplan operator()(const logical::Series& series) const {
    return source(qe::series(series.arguments, series.name),
                  length_of(series, planning_.arguments));
  }
  Subplan operator()(const logical::CommonTableScan& scan) const {
    return source(qe::common_table_scan(scan.subquery, scan.name, scan.outputs),
                  planning_.subqueries.at(scan.subquery).rows);
  }
  Subplan operator()(const logical::WorkingTable& table) const {
    constexpr double kRowsPerRound = 10;
    return source(qe::working_table(table.of_union, table.name, table.outputs), kRowsPerRound);
  }

  // The tests that read no column get a filter of their own, which tries them before all else.
  Subplan operator()(const logical::Filter& filter) {
    const auto reads_columns = [](const Expr& test) {
      return contains(test, Op::Column) || is_volatile(test);
    };
    const bool is_on_table =
        node_->input().as<logical::Scan>() != nullptr || filters_stored_rows(planning_, *node_);
    if (is_on_table && std::ranges::all_of(filter.tests, reads_columns)) return joins();
    logical::Tests tests;
    logical::Tests constant;
    for (const Expr& test : filter.tests) (reads_columns(test) ? tests : constant).push_back(test);
    Subplan subplan;
    if (is_on_table) {
      subplan = plan_node(planning_, filtered(node_->inputs[0], std::move(tests)), uses_, goal_);
    } else {
      ColumnUses below = uses_;
      for (const Expr& test : tests) below.add(test);
      subplan = plan_input(std::move(below), goal_);
      // The tests above a Join are copies of those in it, whose share is counted already.
      if (node_->input().as<logical::Join>() == nullptr) {
        for (const Expr& test : tests) subplan.estimated_rows *= guess_share(planning_, test);
      }
      subplan = with_filter(planning_, std::move(subplan), std::move(tests), uses_);
    }
    return with_filter(planning_, std::move(subplan), std::move(constant), uses_);
  }

  Subplan operator()(const logical::Distinct& distinct) {
    for (const Expr& key : distinct.keys) uses_.add(key);
    Goal goal = goal_;
    goal.rows *= kRowsPerGroup;
    Subplan subplan = plan_input(std::move(uses_), goal);
    subplan.root = qe::distinct(subplan.root, bind_to_positions(distinct.keys, subplan.layout));
    return subplan;
  }

  Subplan operator()(const logical::Sort& /*sort*/) {
    Subplan subplan = sorted(*node_, std::nullopt, {});
    subplan.sorted_keys = 0;  // Its order is not the goal's.
    return subplan;
  }

  // Two plans may give the rows that tie in two orders, and pages from both would then repeat some
  // rows and miss others. So the limit and the offset shape the plan only if no rows can tie.
  Subplan operator()(const logical::Limit& limit) {
    constexpr double kUsualPage = 10;
    const auto needed = static_cast<double>(limit.limit.rows_needed(planning_.arguments.values()));
    const bool has_ties = can_rows_tie(node_->input());
    planning_.has_ties = planning_.has_ties || has_ties;
    Goal goal{.rows = has_ties ? kUsualPage : needed};
    if (!has_ties &&
        (limit.limit.count.op == Op::Parameter || limit.limit.offset.op == Op::Parameter))
      planning_.assumptions.limits.push_back({.limit = limit.limit, .rows = needed});

    Subplan subplan = node_->input().as<logical::Sort>() != nullptr
                          ? sorted(node_->input(), limit.limit, std::move(goal))
                          : plan_input(std::move(uses_), goal);
    subplan.root = qe::limit(subplan.root, limit.limit, limit.is_copy);
    const auto count =
        static_cast<std::uint64_t>(planning_.arguments.value_of(limit.limit.count).integer());
    subplan.estimated_rows = std::clamp(limit.is_copy ? kUsualPage : static_cast<double>(count),
                                        1.0, std::max(subplan.estimated_rows, 1.0));
    // Only a copy has the same order as the node above it.
    if (!limit.is_copy) subplan.sorted_keys = 0;
    return subplan;
  }

  Subplan operator()(const logical::Project& project) {
    ColumnUses uses;
    for (const Expr& value : project.values) uses.add(value);
    const Subplan input =
        plan_input(std::move(uses), {.rows = goal_.order.empty() ? goal_.rows : HUGE_VAL});
    return {.root = qe::project(input.root, bind_to_positions(project.values, input.layout),
                                project.outputs),
            .layout = columns_of(project.relation, project.values.size()),
            .estimated_rows = input.estimated_rows,
            .cost = input.cost};
  }

 private:
  Subplan joins() { return plan_joins(planning_, node_, std::move(uses_), goal_); }
  Subplan plan_input(ColumnUses uses, const Goal& goal) const {
    return plan_node(planning_, node_->inputs[0], std::move(uses), goal);
  }

  Subplan sorted(const Node& node, const std::optional<qe::RowLimit>& limit, Goal goal) {
    return plan_sorted(planning_, node.inputs[0], node.as<logical::Sort>()->keys, std::move(uses_),
                       limit, std::move(goal));
  }

  // Returns the subplan of an operator that has no input, and gives all the columns of the node.
  Subplan source(const OperatorPtr& op, double rows) const {
    rows = std::max(rows, 1.0);
    return {.root = op,
            .layout = columns_of(output_relation(*node_), op->columns().size()),
            .estimated_rows = rows,
            .cost = rows * cost::kPassRow};
  }

  Planning& planning_;
  const NodePtr& node_;
  ColumnUses uses_;
  const Goal& goal_;
};

}  // namespace

Subplan plan_sorted(Planning& planning, const NodePtr& node, std::vector<SortKey> keys,
                    ColumnUses uses, const std::optional<qe::RowLimit>& limit, Goal goal) {
  for (const SortKey& key : keys) uses.add(key.value);
  goal.order = keys;
  goal.cost_per_unsorted_row = limit ? cost::kPassRow : cost::kSortRow;
  goal.accepts_partial_order = limit.has_value();
  Subplan subplan = plan_node(planning, node, std::move(uses), goal);
  if (subplan.sorted_keys >= keys.size()) return subplan;
  for (SortKey& key : keys) key.value = bind_to_positions(std::move(key.value), subplan.layout);
  subplan.root =
      planning.costs() != nullptr
          ? planning.costs()->sort({.rows = subplan.root, .sources = {node}}, std::move(keys))
          : qe::sort(subplan.root, std::move(keys), {limit, subplan.sorted_keys});
  subplan.sorted_keys = goal.order.size();
  return planning.noted(std::move(subplan));
}

Subplan with_filter(const Planning& planning, Subplan subplan, logical::Tests tests,
                    const ColumnUses& uses) {
  if (tests.empty()) return subplan;
  Expr test = bind_to_positions(Expr::all_of(std::move(tests)), subplan.layout);
  subplan.root = qe::filter(subplan.root, std::move(test), uses.keep_used(subplan.layout));
  return planning.noted(std::move(subplan));
}

Subplan plan_node(Planning& planning, const NodePtr& node, ColumnUses uses, const Goal& goal) {
  return planning.noted(
      std::visit(NodePlanner(planning, node, std::move(uses), goal), node->operation));
}

}  // namespace quire::sql
