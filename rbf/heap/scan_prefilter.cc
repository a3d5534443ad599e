#include "rbf/heap/scan_prefilter.h"

#include <cmath>

#include "rbf/record/slotted_page.h"

namespace quire::rbf {

ScanPrefilter::ScanPrefilter(std::span<const Condition> conditions) {
  std::size_t exact = 0;
  for (const auto& [column, comparison, constant] : conditions) {
    const Datum value = constant.get();
    const bool is_whole = quire::is_exact(column.kind()) || is_time(column.kind());
    if ((!is_whole && column.type != Type::Double) || value.kind() != column.kind() ||
        comparison == Compare::NotEqual || comparison >= Compare::Is)
      continue;
    const std::int64_t least = is_whole ? INT64_MIN : Datum::of_double(-HUGE_VAL).integer();
    const std::int64_t most = is_whole ? INT64_MAX : Datum::of_double(HUGE_VAL).integer();
    // An integer's bound is exact, unless nothing lies beyond it.
    const bool is_exact = is_whole && value.integer() != INT64_MIN && value.integer() != INT64_MAX;
    const std::int64_t gap = is_exact && !admits_equal(comparison) ? 1 : 0;
    exact += is_exact ? 1 : 0;
    ranges_.push_back({.field = column.field,
                       .type = column.type,
                       .least = admits_less(comparison) ? least : value.integer() + gap,
                       .most = admits_greater(comparison) ? most : value.integer() - gap});
  }
  is_exact_ = exact == conditions.size();
}

template <class Stored, class Compared>
std::uint64_t ScanPrefilter::filter_by(const Range& range, const Slots& slots, bool& is_sure) {
  const auto least = std::bit_cast<Compared>(range.least);
  const auto most = std::bit_cast<Compared>(range.most);
  const SlottedPage page(slots.page);
  const std::size_t field = range.field;
  const std::uint32_t first = slots.first;
  const std::byte* const start = slots.page.data();
  const std::byte* const ahead = slots.ahead.empty() ? start : slots.ahead.data();
  std::uint64_t ruled_out = 0;
  for (std::uint32_t i = slots.count; i-- > 0;) {
    const Cell cell = page.cell(SlotId{first + i});
    const Bytes value =
        cell.kind == CellKind::Record ? RecordView::peek(cell.bytes, field) : Bytes();
    ruled_out <<= 1;
    if (value.size() != sizeof(Stored)) [[unlikely]] {
      is_sure = is_sure && !cell;
      continue;
    }
    __builtin_prefetch(ahead + (cell.bytes.data() - start));
    __builtin_prefetch(ahead + (value.data() - start) + sizeof(std::int64_t));
    const Compared number = load<Stored>(value.data());
    ruled_out |=
        static_cast<std::uint64_t>(number < least) | static_cast<std::uint64_t>(number > most);
  }
  return ~ruled_out;
}

std::uint64_t ScanPrefilter::filter(const Slots& slots, bool& is_sure) const {
  std::uint64_t may_pass = UINT64_MAX;
  for (const Range& range : ranges_) {
    may_pass &= range.type == Type::Double ? filter_by<double, double>(range, slots, is_sure)
                : width_of(range.type) == sizeof(std::int64_t)
                    ? filter_by<std::int64_t, std::int64_t>(range, slots, is_sure)
                    : filter_by<std::int32_t, std::int64_t>(range, slots, is_sure);
  }
  return may_pass;
}

}  // namespace quire::rbf
