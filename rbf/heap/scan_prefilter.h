// Tuning for a scan: nothing here changes a result. A condition on a number is a range of values
// that can pass, which rules records out by the dozen with no branch that depends on their values.
#pragma once

#include "rbf/record/record.h"

namespace quire::rbf {

class ScanPrefilter {
 public:
  // At most 64 neighbouring slots of a slotted page.
  struct Slots {
    Bytes page;
    std::uint32_t first;
    std::uint32_t count;
    Bytes ahead;  // A later page, if there is one to prefetch.
  };

  explicit ScanPrefilter(std::span<const Condition> conditions);

  bool is_empty() const { return ranges_.empty(); }
  // Whether it does all that the conditions do.
  bool is_exact() const { return is_exact_; }
  // A bit for each slot that may pass. Whatever is in doubt may, and clears `is_sure`: a pointer, a
  // NULL, and a record that is odd in any way.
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
