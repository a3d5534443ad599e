// The planner is the third stage of the compiler. It turns a rewritten logical plan into operators:
// it chooses how to read each table, and the order and the method of the joins.
#pragma once

#include "qe/subquery/subquery_plan.h"
#include "sql/cost_analysis.h"
#include "sql/planner/assumptions.h"
#include "sql/types/arguments.h"

namespace quire::sql {

struct PhysicalPlan {
  qe::OperatorPtr root;
  std::vector<qe::SubqueryPlan> subqueries = {};
  Assumptions assumptions = {};
};

// These are the numbers of rows that the planner expects of the operators.
using RowEstimates = std::map<qe::OperatorPtr, double>;

// The planner looks at the tables through `run`. It fills `estimates` unless that is null, and has
// `costs` make the main query's joins and sorts, if there is one.
PhysicalPlan make_physical_plan(const logical::Plan& plan, qe::Run& run, Arguments& arguments,
                                RowEstimates* estimates = nullptr, CostAnalysis* costs = nullptr);

}  // namespace quire::sql
