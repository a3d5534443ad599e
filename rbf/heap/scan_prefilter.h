// A ScanPrefilter speeds up a heap scan that has conditions, and changes no result. It turns each
// condition on a number or a time into a range of values, and tests up to 64 records against that
// range in one loop, with no branch that depends on their values.
#pragma once

#include "rbf/record/record.h"

namespace quire::rbf {

class ScanPrefilter {
 public:
  // A batch is at most 64 neighbouring slots of a slotted page.
  struct Slots {
    Bytes page;
    std::uint32_t first;
    std::uint32_t count;
    Bytes ahead;  // A later page, if there is one to prefetch.
  };

  explicit ScanPrefilter(std::span<const Condition> conditions);

  // Returns true if no condition could be turned into a range.
  bool is_empty() const { return ranges_.empty(); }
  // Returns true if the ranges say all that the conditions do.
  bool is_exact() const { return is_exact_; }
  // Returns a bit for each slot that may meet the conditions. A slot that cannot be judged here (a
  // pointer, a NULL, or a record that is unusual in any way) keeps its bit, and clears `is_sure`.
  std::uint64_t filter(const Slots& slots, bool& is_sure) const;

 private:
  struct Range {
    std::size_t field;
    Type type;
    std::int64_t least;  // The bits of a double, if the column is one.
    std::int64_t most;
  };

  template <class Stored, class Compared>
  static std::uint64_t filter_by(const Range& range, const Slots& slots, bool& is_sure);

  std::vector<Range> ranges_;
  bool is_exact_ = false;
};

}  // namespace quire::rbf
