// Plans the nodes that combine rows in a fixed way: set operations, recursion, full joins and
// windows.
#include "sql/planner/join_order.h"
#include "sql/planner/stored_input.h"
#include "sql/rewrite/guards.h"
#include "sql/types/collation.h"

namespace quire::sql {
namespace {

// A filter on an input of a set operation must drop none of its columns.
ColumnUses all_columns(const logical::Node& input) {
  const logical::Node* first = &input;
  while (first->as<logical::Project>() == nullptr) first = &first->input();
  ColumnUses uses;
  for (const ColumnId column :
       columns_of(output_relation(input), first->as<logical::Project>()->values.size()))
    uses.add(column);
  return uses;
}

// Returns the keys by which a set operation tells the operator's rows apart.
std::vector<Expr> keys_of(const qe::Operator& rows, const qe::Positions& folded_columns) {
  std::vector<Expr> keys = qe::all_columns_of(rows);
  for (const std::size_t column : folded_columns)
    keys[column] = case_folded(std::move(keys[column]));
  return keys;
}

// Plans an input whose rows are all read. If the plan runs many times, one that is the same each
// time is worked out only once.
Subplan plan_whole_input(Planning& planning, const logical::NodePtr& input) {
  const ColumnUses uses = all_columns(*input);
  if (!planning.runs_repeatedly || changes_between_runs(*input))
    return plan_node(planning, input, uses, {});
  const Setting runs_once(planning.runs_repeatedly, false);
  Subplan stored = plan_node(planning, input, uses, {});
  stored.root = qe::temporary_index(stored.root, {}, {});
  stored.cost = stored.estimated_rows * cost::kPassRow;
  return planning.noted(std::move(stored));
}

}  // namespace

// Each input gives its columns in the same order, so the result's layout is by position too.
Subplan plan_set_operation(Planning& planning, const logical::Node& node, const Goal& goal) {
  const logical::SetOperation& operation = *node.as<logical::SetOperation>();
  const bool is_union = operation.op == qe::SetOperator::Union;
  Subplan all{.estimated_rows = 0};
  std::vector<OperatorPtr> inputs;
  for (const logical::NodePtr& input : node.inputs) {
    const Subplan part = is_union ? plan_node(planning, input, all_columns(*input),
                                              {.rows = goal.order.empty() ? goal.rows : HUGE_VAL})
                                  : plan_whole_input(planning, input);
    if (is_union || inputs.empty()) all.estimated_rows += part.estimated_rows;
    all.cost += part.cost + (part.estimated_rows * (is_union ? cost::kPassRow : cost::kSortRow));
    inputs.push_back(part.root);
  }
  all.layout = columns_of(operation.relation, inputs[0]->columns().size());
  if (!is_union) {
    all.root = qe::intersect_or_except(inputs[0], operation.op, operation.keeps_duplicates,
                                       inputs[1], keys_of(*inputs[0], operation.folded_columns));
    return all;
  }
  all.root = qe::union_all(std::move(inputs));
  planning.note(all.root, all.estimated_rows);
  if (!operation.keeps_duplicates)
    all.root = qe::distinct(all.root, keys_of(*all.root, operation.folded_columns));
  return all;
}

Subplan plan_recursion(Planning& planning, const logical::Node& node) {
  constexpr double kRounds = 10;
  const logical::RecursiveUnion& recursion = *node.as<logical::RecursiveUnion>();
  const Subplan start = plan_node(planning, node.inputs[0], {}, {});
  const Setting repeatedly(planning.runs_repeatedly, planning.may_keep_rows);
  const Subplan step = plan_node(planning, node.inputs[1], {}, {});
  return {.root = qe::recursive_union(recursion.relation, start.root, step.root,
                                      recursion.keeps_duplicates,
                                      keys_of(*start.root, recursion.folded_columns)),
          .layout = columns_of(recursion.relation, start.layout.size()),
          .estimated_rows = start.estimated_rows + (kRounds * step.estimated_rows),
          .cost = start.cost + (kRounds * step.cost)};
}

// A key is worked out for every row, so one that can fail must not have a test before it.
Subplan plan_full_join(Planning& planning, const logical::Node& node, ColumnUses uses) {
  if (planning.costs() != nullptr)
    fail_at(planning.costs()->budget().position, ErrorCode::Invalid,
            "not supported: the cost of a full join; try a left join");
  const logical::Tests& tests = node.as<logical::FullJoin>()->tests;
  for (const Expr& test : tests) uses.add(test);
  const Subplan left = plan_node(planning, node.inputs[0], uses, {});
  const Subplan right = plan_node(planning, node.inputs[1], uses, {});
  qe::JoinCondition condition;
  logical::Tests rest;
  for (const Expr& test : tests) {
    const std::optional<std::size_t> side =
        key_side(test, node.inputs[0]->relations, node.inputs[1]->relations);
    if (side && (&test == tests.data() || !can_refuse_value(test))) {
      condition.keys.left.push_back(bind_to_positions(test.args[1 - *side], left.layout));
      condition.keys.right.push_back(bind_to_positions(test.args[*side], right.layout));
    } else {
      rest.push_back(test);
    }
  }
  Subplan joined{.layout = side_by_side(left.layout, right.layout),
                 .estimated_rows = left.estimated_rows + right.estimated_rows};
  joined.cost = left.cost + right.cost + (joined.estimated_rows * cost::kHoldRow);
  condition.test = bind_to_positions(Expr::all_of(std::move(rest)), joined.layout);
  joined.root = qe::full_join(left.root, right.root, std::move(condition));
  return joined;
}

// The window's order may be the one that its reader wants, and may come from an index.
Subplan plan_window(Planning& planning, const logical::Node& node, ColumnUses uses,
                    const Goal& goal) {
  logical::Window bound = *node.as<logical::Window>();
  qe::Window& window = bound.window;
  logical::for_each_argument(window, [&](const Expr& value) { uses.add(value); });
  logical::Sort sort;
  for (const Expr& key : window.partition) sort.keys.push_back({key, {}});
  sort.keys.insert(sort.keys.end(), window.order.begin(), window.order.end());
  const auto is_same_key = [](const SortKey& a, const SortKey& b) {
    return a.ordering == b.ordering && is_same(a.value, b.value);
  };
  const auto shared = static_cast<std::size_t>(
      std::ranges::mismatch(goal.order, sort.keys, is_same_key).in1 - goal.order.begin());

  Subplan subplan = sort.keys.empty()
                        ? plan_node(planning, node.inputs[0], std::move(uses), {})
                        : plan_sorted(planning, node.inputs[0], sort.keys, std::move(uses), {},
                                      {.rows = shared == goal.order.size() ? goal.rows : HUGE_VAL});
  logical::for_each_argument(
      window, [&](Expr& value) { value = bind_to_positions(std::move(value), subplan.layout); });
  subplan.layout =
      side_by_side(std::move(subplan.layout), columns_of(bound.relation, window.calls.size()));
  subplan.root = qe::window(subplan.root, std::move(window));
  subplan.cost += subplan.estimated_rows * cost::kHoldRow;
  subplan.sorted_keys = shared;
  return subplan;
}

}  // namespace quire::sql
