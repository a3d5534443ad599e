// From tests on an index's columns to the ranges of keys that can pass them. In an index on (shop,
// day):
//
//   shop in (2, 1) and day > 5 and day >= 9      (1, 9) to the end of 1, then (2, 9) to the end of 2
//   shop = 1 and day is null                     just (1, NULL)
//
// The ranges only narrow a search, and may have rows that fail. The tests still decide.
// Only those of a list have no other rows.
#pragma once

#include "qe/expr/value_set.h"
#include "rm/index.h"

namespace quire::qe {

// Each test has the column as its first argument, which is not evaluated. The other arguments are
// bound to the outer row of a join, or to none.
struct KeyTests {
  // One for each of the leading columns: =, "is null", or "in" a set.
  std::vector<Expr> fixed;
  // For the next column: comparisons and "is not null", or else one "like".
  std::vector<Expr> bounds;
};
std::string describe(const KeyTests& tests);

class KeyRanges {
 public:
  // Backward, the tests must have no "like" and no subquery's set.
  KeyRanges(rm::Index& index, KeyTests tests, ix::Direction direction = ix::Direction::Forward);

  rm::Index& index() const { return *index_; }
  const KeyTests& tests() const { return tests_; }
  ix::Direction direction() const { return direction_; }

  // Starts again. The row must last until the next start.
  void start(Datums outer = {});
  // In the order of the keys. No two overlap.
  bool next(ix::KeyRange& range);

  // Whether each range is one key of a unique index. Then this is the shorter way.
  bool finds_single_rows() const { return finds_single_rows_; }
  bool next_row(Rid& rid);

 private:
  bool next_prefix();
  bool first_value(std::size_t column);
  bool next_value(std::size_t column);
  bool bounded_range(ix::KeyRange& range);
  bool next_spelling(ix::KeyRange& range);
  rm::Bound bound_at(Datum value, bool inclusive, std::vector<Datum>& key) const;
  Datums prefix() const { return prefix_; }

  rm::Index* index_;
  KeyTests tests_;
  ix::Direction direction_;
  bool finds_single_rows_;

  Datums outer_;
  bool has_started_ = false;
  bool has_ended_ = false;
  std::vector<Datum> prefix_;  // The values of the fixed columns, which count like an odometer.
  std::vector<std::optional<ValueSet::Reader>> readers_;
  std::vector<Datum> low_key_;
  std::vector<Datum> high_key_;
  std::optional<std::string> spelling_;  // Of a pattern's prefix: the least that may be left.
};

}  // namespace quire::qe
