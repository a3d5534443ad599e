#include "sql/explain.h"

#include "base/names.h"

namespace quire::sql {
namespace {

struct PlanWriter {
  void add_line(std::size_t depth, std::string_view text) {
    lines.push_back(std::string(2 * depth, ' ').append(text));
  }

  void add(std::string_view title, const logical::Plan& plan) {
    add_line(0, title);
    describe(*plan.root, run.parameters(), 1, lines);
    for (const logical::Subquery& subquery : plan.subqueries) {
      add_line(1, fmt::format("subquery {}", subquery.number + 1));
      describe(*subquery.root, run.parameters(), 2, lines);
    }
  }

  void add(const PhysicalPlan& plan, std::size_t depth) {
    add(plan.root, depth);
    for (const qe::SubqueryPlan& subquery : plan.subqueries) {
      add_line(depth, fmt::format("subquery {}", subquery.number + 1));
      add(subquery.rows, depth + 1);
      if (!subquery.lookups) continue;
      add_line(depth,
               fmt::format("subquery {}, while few values are looked up", subquery.number + 1));
      add(subquery.lookups->find_value, depth + 1);
    }
  }

  void add(const qe::OperatorPtr& op, std::size_t depth) {
    std::vector<std::string> figures;
    std::string time;
    if (stages != nullptr)
      figures.push_back(
          fmt::format("estimated rows: {:.0f}", std::max(stages->estimates.at(op), 1.0)));
    if (const qe::OperatorCounters* done = run.counters_of(*op)) {
      const std::size_t page_size = run.session().pager().page_size();
      figures.push_back(
          fmt::format("rows: {}, page reads: {}", done->rows, done->all_reads(page_size)));
      if (done->writes(page_size) > 0)
        figures.push_back(fmt::format("page writes: {}", done->writes(page_size)));
      if (shows_times) time = fmt::format("  {:.3f} ms", done->time.count());
    }
    add_line(depth, op->describe(run.parameters()) +
                        (figures.empty() ? "" : "  [" + join(figures) + ']') + time);
    for (const qe::OperatorPtr& input : op->inputs()) add(input, depth + 1);
  }

  qe::Run& run;
  const CompilerStages* stages;
  bool shows_times;
  std::vector<std::string> lines = {};
};

}  // namespace

std::vector<std::string> explain(const PhysicalPlan& plan, qe::Run& run,
                                 const CompilerStages* stages, CostAnalysis* costs) {
  PlanWriter writer{.run = run, .stages = stages, .shows_times = costs == nullptr};
  if (stages != nullptr) {
    writer.add("logical plan, before rewrites", stages->bound);
    writer.add("logical plan, after rewrites", stages->rewritten);
    writer.add_line(0, "operators");
  }
  writer.add(plan, stages != nullptr ? 1 : 0);
  if (costs != nullptr) {
    const std::vector<std::string> report = costs->report(*plan.root);
    writer.lines.insert(writer.lines.end(), report.begin(), report.end());
    if (report.empty())
      writer.add_line(0, "the main query has no join and no sort, so no formula applies");
  }
  return std::move(writer.lines);
}

}  // namespace quire::sql
