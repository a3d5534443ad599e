// What the planner believes of a table and of a test. Nothing is stored for it, and there is no
// "analyze": it looks at a few pages of the table, and descends the indexes that fit.
#pragma once

#include <map>

#include "ix/estimate.h"
#include "qe/scan/key_ranges.h"
#include "sql/planner/planning.h"

namespace quire::sql {

// Costs are in about nanoseconds. Only their ratios matter.
namespace cost {
inline constexpr double kScanPage = 400;
inline constexpr double kScanRow = 15;
inline constexpr double kDescent = 500;
inline constexpr double kIndexEntry = 25;
inline constexpr double kCachedPage = 200;
inline constexpr double kUncachedPage = 2500;
inline constexpr double kPassRow = 20;  // This is for handing a row to the next operator.
inline constexpr double kProbeHash = 40;
inline constexpr double kHoldRow = 80;
inline constexpr double kSortRow = 150;
// A plan must save this much to replace the default, which is an index that fits, and the join
// order as written. So small tables get the plan that a reader expects.
inline constexpr double kLeastSaving = 10'000;
// Lookups are planned beside a subquery or a hash join that costs this much to read, and are kept
// if at least kLeastLookups of them cost no more.
inline constexpr double kWorthLookups = 20'000;
inline constexpr double kLeastLookups = 8;
}  // namespace cost

// This guess serves for both "group by" and "distinct".
inline constexpr double kRowsPerGroup = 10;

class TableEstimates {
 public:
  // A table may know its number of rows at one time and not at another. If `always_samples` is
  // true that number is ignored, so that the plan depends on nothing but the data.
  explicit TableEstimates(rm::Table& table, bool always_samples = false)
      : table_(&table), always_samples_(always_samples) {}

  double pages() const { return static_cast<double>(table_->heap().file().page_count()); }
  double rows();
  // Returns the cost of reading the rows of that many index entries.
  double fetch_cost(const ix::Estimate& found) const;

  // Estimates the entries of `count` ranges, from the first few.
  static ix::Estimate within(qe::KeyRanges& ranges, double count);
  // Estimates the entries for one value of the index's first few columns, from those at three
  // places in it.
  ix::Estimate per_key(const rm::IndexDef& index, std::size_t columns);
  double distinct_values(std::size_t column);

 private:
  double sample_distinct_values(std::size_t column);

  rm::Table* table_;
  bool always_samples_;
  std::optional<double> rows_;
  std::map<std::pair<const rm::IndexDef*, std::size_t>, ix::Estimate> per_key_;
  std::map<std::size_t, double> distinct_values_;
};

// Returns how many values the list or the subquery of an In is expected to have.
double members_of(const Planning& planning, const Expr& in);
// These guess at a test that no index can measure: its selectivity, which is the share of rows that
// pass, and the cost of trying it on one row.
double guess_share(const Planning& planning, const Expr& test);
double guess_cost(const Planning& planning, const Expr& test);

}  // namespace quire::sql
