// The SQL compiler, from end to end:
//
//   text -> parser/ -> syntax tree -> binder/ -> logical plan -> rewrite/ -> a better logical plan
//        -> planner/ -> operators
//
// Each of those results is immutable. execution.h runs the last one.
#pragma once

#include "sql/binder/binder.h"
#include "sql/planner/plan.h"

namespace quire::sql {

// A CompiledQuery belongs to no transaction and no thread. It can run again as long as the catalog
// and the program's functions have the same versions, and its parameter rules and its assumptions
// hold.
struct CompiledQuery {
  PhysicalPlan plan;
  std::uint64_t catalog_version = 0;
  std::uint64_t functions_version = 0;
  ParameterRules parameters = {};
  std::vector<StoredParameter> stored = {};
};

// These are the compiler's results on the way, for `explain verbose`.
struct CompilerStages {
  logical::Plan bound;
  logical::Plan rewritten;
  RowEstimates estimates;
};

// Compiles the query for these values, and gives `run` its parameters. It fills `stages` unless
// that is null. With `costs`, it plans as cost_analysis.h says.
CompiledQuery compile(const Query& query, Datums values, qe::Run& run,
                      CompilerStages* stages = nullptr, CostAnalysis* costs = nullptr);

}  // namespace quire::sql
