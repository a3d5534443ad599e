#include "rbf/record/heap_scan.h"

#include <cmath>

#include "base/fail.h"

namespace quire::rbf {

HeapScan::HeapScan(const HeapFile& heap, std::vector<Condition> conditions)
    : heap_(heap), conditions_(std::move(conditions)) {
  std::size_t exact = 0;
  for (const auto& [column, comparison, constant] : conditions_) {
    const Datum value = constant.get();
    const bool is_whole =
        column.type == Type::Int || column.type == Type::BigInt || column.type == Type::Date;
    if ((!is_whole && column.type != Type::Double) || value.kind() != kind_of(column.type) ||
        comparison == Compare::NotEqual)
      continue;
    const std::int64_t least = is_whole ? INT64_MIN : Datum::of_double(-HUGE_VAL).integer();
    const std::int64_t most = is_whole ? INT64_MAX : Datum::of_double(HUGE_VAL).integer();
    // An integer's bound is exact, unless nothing lies beyond it.
    const bool is_exact = is_whole && value.integer() != INT64_MIN && value.integer() != INT64_MAX;
    const std::int64_t gap = is_exact && !admits_equal(comparison) ? 1 : 0;
    exact += is_exact ? 1 : 0;
    sieves_.push_back({.field = column.field,
                       .type = column.type,
                       .least = admits_less(comparison) ? least : value.integer() + gap,
                       .most = admits_greater(comparison) ? most : value.integer() - gap});
  }
  are_sieves_exact_ = exact == conditions_.size();
}

template <class Action>
bool HeapScan::unless_damaged(const Action& action) {
  try {
    action();
    return true;
  } catch (const Error& error) {
    if (!on_damage_ || !is_damage(error)) throw;
    on_damage_(error);
    return false;
  }
}

bool HeapScan::next_page() {
  FileAccess& file = heap_.file();
  slot_ = slots_ = end_of_candidates_ = 0;
  page_.reset();
  elsewhere_.page.reset();

  next_page_ = std::max(next_page_, file.empty_prefix());
  while (slots_ == 0 && next_page_ < end_) {
    const auto id = static_cast<PageId>(next_page_++);
    if (FreeSpace::is_directory(id)) continue;
    // The further it has come, the further it reads ahead.
    file.read_ahead(id, std::min(++pages_read_, end_ - raw(id)));
    if (!unless_damaged([&] { page_ = file.read(id, Access::Once); })) continue;
    slots_ = static_cast<std::uint32_t>(slot_count(page_.bytes()));
    // Empty pages come in runs, which the directory lists. A salvage takes nothing on its word.
    if (HeapFile::room_of(page_.bytes()) == FreeSpace::kWholePage && !on_damage_)
      next_page_ = FreeSpace(file).next_in_use(next_page_);
    // So do overflow pages. A long run is jumped over, and not read ahead into.
    const std::uint32_t run =
        type_of(page_.bytes()) == PageType::Overflow ? OverflowPage::run(page_.bytes()) : 0;
    if (run > 1 && !on_damage_) next_page_ = OverflowPage::after(id, run + 1);
    if (next_page_ - raw(id) > BufferPool::kMaxRun / 4) pages_read_ = 0;
  }

  // Memory takes longer to answer than one page takes to read.
  const std::byte* later = file.guess(static_cast<PageId>(next_page_ + 1));
  ahead_ = later != nullptr ? Bytes(later, file.page_size()) : Bytes();
  if (later != nullptr) {
    __builtin_prefetch(&ahead_.back());
    __builtin_prefetch(&ahead_.back() - kCacheLine);
  }
  return slots_ > 0;
}

bool HeapScan::follow(Cell pointer) {
  return unless_damaged([&] {
    heap_.follow(pointer, page_.id(), elsewhere_);
    if (on_damage_)
      elsewhere_.view.bytes();  // Damage must show now, while the record can be skipped.
    record_ = elsewhere_.view;
  });
}

// The page in hand may have been replaced by a newer version, or rolled back out of the file.
void HeapScan::refresh() {
  FileAccess& file = heap_.file();
  end_ = std::min(end_, file.page_count());
  const bool still_there = page_ && raw(page_.id()) < end_;
  if (still_there) page_ = file.pin(page_.id(), Access::Once);
  slots_ = still_there ? static_cast<std::uint32_t>(slot_count(page_.bytes())) : 0;
  changes_ = file.changes();
  candidates_ = 0;
  end_of_candidates_ = slot_;
  was_interrupted_ = slot_ > 0;
}

// Tuning. Nothing here changes a result.

// Whatever is in doubt stays a candidate: a pointer, a NaN, and a record that is odd in any way.
template <class Stored, class Compared>
std::uint64_t HeapScan::sift(const Sieve& sieve, std::uint32_t count) {
  const auto least = std::bit_cast<Compared>(sieve.least);
  const auto most = std::bit_cast<Compared>(sieve.most);
  const SlottedPage page(page_.bytes());
  const std::size_t field = sieve.field;
  const std::byte* const start = page_.bytes().data();
  const std::byte* const ahead = ahead_.empty() ? start : ahead_.data();
  std::uint64_t ruled_out = 0;
  for (std::uint32_t i = count; i-- > 0;) {
    const Cell cell = page.cell(SlotId{first_candidate_ + i});
    const Bytes value =
        cell.kind == CellKind::Record ? RecordView::peek(cell.bytes, field) : Bytes();
    ruled_out <<= 1;
    if (value.size() != sizeof(Stored)) [[unlikely]] {
      all_pass_ = all_pass_ && !cell;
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

bool HeapScan::next_candidates() {
  constexpr std::uint32_t kBits = 64;
  while (candidates_ == 0) {
    if (end_of_candidates_ >= slots_ && !next_page()) return false;
    first_candidate_ = end_of_candidates_;
    const std::uint32_t count = std::min(kBits, slots_ - first_candidate_);
    end_of_candidates_ += count;
    candidates_ = ~std::uint64_t{0} >> (kBits - count);
    const bool sifts =
        !std::exchange(was_interrupted_, false) && type_of(page_.bytes()) == PageType::Slotted;
    all_pass_ = sifts && are_sieves_exact_;
    if (!sifts) continue;
    for (const Sieve& sieve : sieves_) {
      candidates_ &= sieve.type == Type::Double   ? sift<double, double>(sieve, count)
                     : sieve.type == Type::BigInt ? sift<std::int64_t, std::int64_t>(sieve, count)
                                                  : sift<std::int32_t, std::int64_t>(sieve, count);
    }
  }
  return true;
}

}  // namespace quire::rbf
