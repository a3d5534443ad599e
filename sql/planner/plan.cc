// Plans the subqueries that stand in expressions, and then the statement itself.
#include "sql/planner/estimates.h"
#include "sql/planner/planning.h"
#include "sql/rewrite/rewrite.h"

namespace quire::sql {
namespace {

// Plans how to find one value among the rows of an "in" subquery, if an index makes that cheap.
void add_lookups(Planning& planning, const logical::Subquery& subquery, qe::SubqueryPlan& plan,
                 SubqueryEstimate& estimate) {
  constexpr double kShareForLookups = 0.25;
  if (subquery.use != qe::SubqueryUse::In || estimate.cost < cost::kWorthLookups) return;
  const logical::Project& items = *subquery.root->as<logical::Project>();
  const Expr member = Expr::of(column_id(items.relation, 0), items.outputs[0]);
  const Expr wanted = planning.arguments.add_variable(subquery.tested_kind, "?");
  const auto first_row_where = [&](Expr test) {
    return plan_lookup(planning, subquery.root, {std::move(test)}, {}, {.rows = 1});
  };
  const Subplan find_value = first_row_where(Expr::comparing(member, Compare::Equal, wanted));
  if (std::ranges::count(planning.searched_variables, wanted.parameter) == 0 ||
      find_value.cost * cost::kLeastLookups > estimate.cost)
    return;
  estimate.lookup_cost = find_value.cost;
  plan.lookups = {.find_value = find_value.root,
                  .find_null = first_row_where(Expr::around(Op::IsNull, member)).root,
                  .variable = wanted.parameter,
                  .budget = estimate.cost * kShareForLookups / cost::kDescent};
}

qe::SubqueryPlan plan_subquery(Planning& planning, const logical::Subquery& subquery,
                               bool changes_subqueries) {
  const Setting may_keep_rows(planning.may_keep_rows,
                              !(changes_subqueries && subquery.runs_between_changes));
  const Setting runs_repeatedly(planning.runs_repeatedly,
                                planning.may_keep_rows && !subquery.variables.empty());
  const Setting has_ties(planning.has_ties, false);
  // One row shows that any exists, and two that there is more than one.
  const bool needs_all =
      subquery.use == qe::SubqueryUse::In || subquery.use == qe::SubqueryUse::CommonTable;
  const Subplan subplan =
      plan_node(planning, subquery.root, {}, {.rows = needs_all ? HUGE_VAL : 2});
  planning.subqueries[subquery.number] = {.rows = subplan.estimated_rows, .cost = subplan.cost};
  return {.number = subquery.number,
          .use = subquery.use,
          .position = subquery.position,
          .rows = subplan.root,
          .variables = subquery.variables,
          .is_repeatable = planning.may_keep_rows && !subquery.is_volatile};
}

const logical::Change* change_in(const logical::Node& root) {
  const bool has_returning = root.as<logical::Project>() != nullptr;
  return (has_returning ? root.input() : root).as<logical::Change>();
}

// A subquery must see the tables as they were before the statement. So it must be read before any
// change is made, if the statement or its cascades could change what it reads.
bool could_change_subquery(const logical::Plan& plan, const rm::Session& session) {
  const logical::Change* change = change_in(*plan.root);
  if (change == nullptr || plan.subqueries.empty()) return false;
  return !session.catalog().children_of(change->table->name).empty() ||
         std::ranges::any_of(plan.subqueries, [&](const logical::Subquery& subquery) {
           return scans(*subquery.root, *change->table);
         });
}

}  // namespace

Subplan plan_lookup(Planning& planning, const logical::NodePtr& node, logical::Tests tests,
                    ColumnUses uses, const Goal& goal) {
  const Setting no_further_lookups(planning.forbids_lookups, true);
  const Setting by_real_indexes(planning.runs_repeatedly, false);
  return plan_node(planning, rewrite::apply_all(filtered(node, std::move(tests))), std::move(uses),
                   goal);
}

PhysicalPlan make_physical_plan(const logical::Plan& plan, qe::Run& run, Arguments& arguments,
                                RowEstimates* estimates, CostAnalysis* costs) {
  Planning planning{.run = run, .arguments = arguments, .estimates = estimates};
  const bool changes_subqueries = could_change_subquery(plan, run.session());
  PhysicalPlan physical;
  for (const logical::Subquery& subquery : plan.subqueries) {
    qe::SubqueryPlan& planned =
        physical.subqueries.emplace_back(plan_subquery(planning, subquery, changes_subqueries));
    if (!changes_subqueries)
      add_lookups(planning, subquery, planned, planning.subqueries[subquery.number]);
    if (!subquery.variables.empty() || subquery.use == qe::SubqueryUse::CommonTable)
      planning.has_exposed_subquery = changes_subqueries;
  }
  planning.cost_analysis = costs;
  const Subplan subplan = plan_node(planning, plan.root, {}, {});
  physical.root = subplan.root;
  // The rows of "returning" are held, so that every change is made before the first is given.
  if (change_in(*plan.root) != nullptr && !subplan.layout.empty()) {
    physical.root = qe::sort(subplan.root, {});
    planning.note(physical.root, subplan.estimated_rows);
  }
  physical.assumptions = std::move(planning.assumptions);
  return physical;
}

}  // namespace quire::sql
