// From tests on an index's columns to the ranges of keys that pass them. In an index on (shop,
// day):
//
//   shop in (2, 1) and day > 5 and day >= 9      (1, 9) to the end of 1, then (2, 9) to the end of 2
//   shop = 1 and day is null                     just (1, NULL)
//
// The ranges are exact, except that those of a "like" only have the pattern's fixed start.
#pragma once

#include "qe/expr/evaluator.h"
#include "qe/expr/value_set.h"
#include "rm/index_cursor.h"

namespace quire::qe {

// Each test has the index's column as its first argument, which is not evaluated. The other
// arguments are bound to the outer row of a join, or to none.
struct KeyTests {
  // There is one of these for each of the leading columns: =, "is null", or "in" a set.
  std::vector<Expr> fixed;
  // These are for the next column: comparisons and "is not null", or else one "like".
  std::vector<Expr> bounds;
  // If this is true, an outer row whose values raise an error gets the whole index as its range.
  // The caller must then try the tests again on the rows that are found.
  bool lets_errors_pass = false;
};
std::string describe(const KeyTests& tests, Parameters parameters);

// KeyRanges is run state. The tests must outlive it, and for going backward must have no "like".
class KeyRanges : Immovable {
 public:
  KeyRanges(Run& run, rm::Index& index, const KeyTests& tests,
            ix::Direction direction = ix::Direction::Forward);

  rm::Index& index() const { return index_; }

  // Works out the values that the tests compare with, for each of these rows.
  void prepare(const Batch& outer = one_empty_row());
  // Starts on the ranges for one of those rows.
  void start(std::size_t outer_row = 0);
  // Gives the ranges in the order of their keys. No two overlap.
  bool next(ix::KeyRange& range);

  // Returns true if each range is one key of a unique index. next_key() is then the shorter way.
  bool finds_single_rows() const { return finds_single_rows_; }
  bool next_key(Datums& key) {
    key = prefix_;
    return next_prefix();
  }

 private:
  bool next_prefix();
  bool first_value(std::size_t column);
  bool next_value(std::size_t column);
  ix::KeyRange bounded_range();
  ix::KeyRange folded_like_range(const std::string& start);
  bool next_like_range(ix::KeyRange& range);
  rm::Bound bound_at(Datum value, bool inclusive, std::vector<Datum>& key) const;
  Datums prefix() const { return prefix_; }

  Run& run_;
  rm::Index& index_;
  const KeyTests& tests_;
  ix::Direction direction_;
  bool finds_single_rows_;

  Projection compared_;      // All that the tests compare with, in their order.
  Selection keyed_rows_;     // The outer rows for which none of those is NULL.
  bool has_failed_ = false;  // The one outer row has raised an error, which the tests let pass.
  bool has_started_ = false;
  bool has_ended_ = false;
  std::vector<Datum> prefix_;  // The values of the fixed columns. Those of lists take turns.
  std::vector<std::optional<ValueSet::Reader>> readers_;
  std::vector<Datum> limits_;  // The values that the bounds compare with.
  std::vector<Datum> low_key_;
  std::vector<Datum> high_key_;
  // A "like" ignores case. This is the least case variant of its fixed start that may still be
  // found.
  std::optional<std::string> case_variant_;
};

// Sorts the ranges, and joins those that overlap.
void merge_ranges(std::vector<ix::KeyRange>& ranges);

}  // namespace quire::qe
