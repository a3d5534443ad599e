// What the planner believes of a table and of a test. Nothing is stored for it, and there is no
// "analyze": it looks at a few pages of the table, and descends the indexes that fit.
#pragma once

#include <map>

#include "ix/estimate.h"
#include "qe/key_ranges.h"
#include "rm/table.h"

namespace quire::sql {

// In about nanoseconds. Only their ratios matter.
namespace cost {
inline constexpr double kScanPage = 400;
inline constexpr double kScanRow = 15;
inline constexpr double kDescent = 500;
inline constexpr double kIndexEntry = 25;
inline constexpr double kCachedPage = 200;
inline constexpr double kUncachedPage = 2500;
inline constexpr double kPassRow = 20;  // On to the next operator.
inline constexpr double kProbeHash = 40;
inline constexpr double kHoldRow = 80;
inline constexpr double kSortRow = 150;
// What a plan must save to be worth a surprise. So small tables are read through an index that
// fits, and joined in the order written.
inline constexpr double kSurprise = 10'000;
}  // namespace cost

class TableEstimates {
 public:
  explicit TableEstimates(rm::Table& table) : table_(&table) {}

  double pages() const { return static_cast<double>(table_->heap().file().page_count()); }
  double rows();
  // Of reading the rows of that many index entries.
  double fetch_cost(const ix::Estimate& found) const;

  // Of that many ranges, from the first few.
  static ix::Estimate within(qe::KeyRanges ranges, double count);
  // For one value of the index's first few columns, from those at three places in it.
  ix::Estimate per_key(const rm::IndexDef& index, std::size_t columns);
  double distinct_values(std::size_t column);

 private:
  double sample_distinct_values(std::size_t column);

  rm::Table* table_;
  std::optional<double> rows_;
  std::map<std::pair<const rm::IndexDef*, std::size_t>, ix::Estimate> per_key_;
  std::map<std::size_t, double> distinct_values_;
};

// For a test that no index can measure: the share of rows that pass, and what it takes to try one.
double guess_share(const qe::Expr& test);
double guess_cost(const qe::Expr& test);

}  // namespace quire::sql
