#include "sql/compile.h"

#include "sql/rewrite/rewrite.h"
#include "sql/rewrite/unnest.h"

namespace quire::sql {
namespace {

// "select day > ? ... group by day > ?" is right only if the two values are equal. So a query that
// fails with derived parameters is bound once more, with their values in their places.
BoundQuery bind_for(const Query& query, Datums values, qe::Run& run,
                    std::optional<Arguments>& arguments) {
  try {
    if (!std::holds_alternative<CreateTableAs>(query.body))
      return bind(query, run.session(), arguments.emplace(run, values, true));
  } catch (const Error& error) {
    if (!error.position()) throw;
  }
  return bind(query, run.session(), arguments.emplace(run, values, false));
}

}  // namespace

CompiledQuery compile(const Query& query, Datums values, qe::Run& run, CompilerStages* stages,
                      CostAnalysis* costs) {
  const std::uint64_t functions_version = qe::version_of(run.newest_function());
  std::optional<Arguments> arguments;
  auto [plan, stored] = bind_for(query, values, run, arguments);
  if (stages != nullptr) {
    stages->bound = plan;
    stages->bound.drop_unused_subqueries();
  }

  rewrite::unnest_subqueries(plan);
  plan.drop_unused_subqueries();
  plan.root = rewrite::apply_all(plan.root);
  for (logical::Subquery& subquery : plan.subqueries)
    subquery.root = rewrite::apply_all(subquery.root);
  if (stages != nullptr) stages->rewritten = plan;

  return {.plan = make_physical_plan(plan, run, *arguments,
                                     stages != nullptr ? &stages->estimates : nullptr, costs),
          .catalog_version = run.session().catalog().version(),
          .functions_version = functions_version,
          .parameters = arguments->take_rules(),
          .stored = std::move(stored)};
}

}  // namespace quire::sql
