#include "sql/planner/assumptions.h"

#include "sql/planner/estimates.h"

namespace quire::sql {

AssumptionCheck::AssumptionCheck(qe::Run& run, const Assumptions& assumptions)
    : run_(run), assumptions_(assumptions) {
  for (const Assumptions::TableSize& size : assumptions.tables)
    tables_.push_back(&run.open(size.table));
  for (const Assumptions::RangeSize& size : assumptions.ranges)
    ranges_.emplace_back(run, run.open(size.table).index(*size.index), size.tests);
}

// All sizes up to `small` count as one.
bool AssumptionCheck::is_near(double size, double assumed, double small, double factor) const {
  if (assumptions_.must_be_exact) return size == assumed;
  const auto [less, more] = std::minmax({std::max(size, small), std::max(assumed, small)});
  return more <= less * factor;
}

bool AssumptionCheck::holds() {
  constexpr double kFewPages = 2;
  constexpr double kFewRows = 16;
  constexpr double kGrowth = 2;
  constexpr double kSpread = 4;
  for (std::size_t i = 0; i < tables_.size(); ++i) {
    if (!is_near(TableEstimates(*tables_[i]).pages(), assumptions_.tables[i].pages, kFewPages,
                 kGrowth))
      return false;
  }
  for (const auto& [limit, rows] : assumptions_.limits) {
    if (!is_near(static_cast<double>(limit.rows_needed(run_.parameters())), rows, kFewRows,
                 kSpread))
      return false;
  }
  for (std::size_t i = 0; i < ranges_.size(); ++i) {
    const Assumptions::RangeSize& assumed = assumptions_.ranges[i];
    if (!is_near(TableEstimates::within(ranges_[i], assumed.descents).entries, assumed.entries,
                 kFewRows, kSpread))
      return false;
  }
  return true;
}

}  // namespace quire::sql
