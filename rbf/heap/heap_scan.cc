#include "rbf/heap/heap_scan.h"

#include "base/cancellation.h"
#include "base/fail.h"

namespace quire::rbf {

HeapScan::HeapScan(const HeapFile& heap, std::vector<Condition> conditions)
    : heap_(heap), conditions_(std::move(conditions)), prefilter_(conditions_) {}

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
  indirect_.page.reset();

  end_ = std::min(end_, file.page_count());
  next_page_ = std::max(next_page_, file.empty_prefix());
  while (slots_ == 0 && next_page_ < end_) {
    const auto id = static_cast<PageId>(next_page_++);
    if (FreeSpace::is_directory(id)) continue;
    check_cancellation();
    // The further the scan has come, the further it reads ahead.
    file.read_ahead(id, std::min(++pages_read_, end_ - raw(id)));
    if (!unless_damaged([&] { page_ = file.read(id, Access::Once); })) continue;
    slots_ = static_cast<std::uint32_t>(slot_count(page_.bytes()));
    // Empty pages come in runs, which the directory lists. A salvage does not trust that list.
    if (HeapFile::room_of(page_.bytes()) == FreeSpace::kWholePage && !on_damage_)
      next_page_ = FreeSpace(file).next_in_use(next_page_);
    // Overflow pages come in runs too. The scan jumps over a long run without reading ahead.
    const std::uint32_t run =
        type_of(page_.bytes()) == PageType::Overflow ? OverflowPage::run(page_.bytes()) : 0;
    if (run > 1 && !on_damage_) next_page_ = OverflowPage::after(id, run + 1);
    if (next_page_ - raw(id) > BufferPool::kMaxRun / 4) pages_read_ = 0;
  }

  // Memory takes longer to answer than one page takes to scan, so the page after next is
  // prefetched.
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
    heap_.follow(pointer, page_.id(), indirect_);
    if (on_damage_)
      indirect_.view.bytes();  // Damage must show now, while the record can be skipped.
    record_ = indirect_.view;
  });
}

// The file has changed, so page_ may have been replaced by a newer version, or rolled back out of
// the file.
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

// Moves to the next batch of slots that has a candidate. Returns false at the end of the page.
bool HeapScan::next_candidates() {
  constexpr std::uint32_t kBits = 64;
  while (candidates_ == 0) {
    if (end_of_candidates_ >= slots_) return false;
    first_candidate_ = end_of_candidates_;
    const std::uint32_t count = std::min(kBits, slots_ - first_candidate_);
    end_of_candidates_ += count;
    candidates_ = ~std::uint64_t{0} >> (kBits - count);
    const bool uses_prefilter =
        !std::exchange(was_interrupted_, false) && type_of(page_.bytes()) == PageType::Slotted;
    all_pass_ = uses_prefilter && prefilter_.is_exact();
    if (uses_prefilter && !prefilter_.is_empty())
      candidates_ &= prefilter_.filter(
          {.page = page_.bytes(), .first = first_candidate_, .count = count, .ahead = ahead_},
          all_pass_);
  }
  return true;
}

}  // namespace quire::rbf
