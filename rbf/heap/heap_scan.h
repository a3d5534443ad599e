// The records of a heap file in RID order, less those that fail a condition.
//
// A forwarded record is met at its home slot and not where it moved to. So each record comes once,
// under its own RID, whatever the caller updates or deletes meanwhile. Records inserted meanwhile
// may or may not come.
#pragma once

#include <functional>

#include "rbf/heap/heap_file.h"
#include "rbf/heap/scan_prefilter.h"

namespace quire::rbf {

class HeapScan {
 public:
  using DamageHandler = std::function<void(const Error&)>;

  explicit HeapScan(const HeapFile& heap, std::vector<Condition> conditions = {});

  // Reports damaged pages and goes on, instead of throwing.
  void skip_damage(DamageHandler handler) { on_damage_ = std::move(handler); }

  [[gnu::always_inline]] bool next() {
    if (changes_ != heap_.file().changes()) [[unlikely]]
      refresh();
    do {
      if (!next_record()) return false;
    } while (!all_pass_ && !matches());
    return true;
  }

  Rid rid() const { return {.page = page_.id(), .slot = SlotId{slot_ - 1}}; }
  // Valid until the next call to next(), or the next change to the file.
  const RecordView& record() const { return record_; }
  // Lets the record outlive the scan's stay on its page, without copying it.
  void share_record(StoredRecord& to) {
    if (is_indirect_) [[unlikely]] {
      std::swap(to, indirect_);
      return;
    }
    if (to.page.bytes().data() != page_.bytes().data())
      to.page = heap_.file().pin(page_.id(), Access::Once);
    to.view = record_;
  }

 private:
  [[gnu::always_inline]] bool next_record() {
    while (candidates_ != 0 || next_candidates()) {
      slot_ = first_candidate_ + static_cast<std::uint32_t>(std::countr_zero(candidates_)) + 1;
      candidates_ &= candidates_ - 1;
      const Cell cell = cell_at(page_.bytes(), SlotId{slot_ - 1});
      if (prefilter_.is_empty()) prefetch_ahead();
      if (!cell || cell.kind == CellKind::Moved) continue;
      is_indirect_ = cell.kind != CellKind::Record;
      if (!is_indirect_) [[likely]] {
        record_ = RecordView(cell.bytes, heap_.file().file(), page_.id());
        return true;
      }
      if (follow(cell)) return true;
    }
    return false;
  }

  [[gnu::always_inline]] bool matches() const {
    for (const Condition& condition :
         conditions_) {  // NOLINT(readability-use-anyofallof): must inline
      if (!condition.matches(record_)) return false;
    }
    return true;
  }

  // The processor's own prefetcher stops at each 4 KiB boundary, so a later page is requested a
  // little with each record of this one.
  void prefetch_ahead() {
    if (ahead_.size() < 2 * kCacheLine) return;
    __builtin_prefetch(ahead_.data());
    __builtin_prefetch(ahead_.data() + kCacheLine);
    ahead_ = ahead_.subspan(2 * kCacheLine);
  }

  bool next_candidates();

  bool next_page();
  bool follow(Cell pointer);
  void refresh();
  template <class Action>
  bool unless_damaged(const Action& action);

  HeapFile heap_;
  std::vector<Condition> conditions_;
  ScanPrefilter prefilter_;
  DamageHandler on_damage_;
  // The page count at the first next(), so that inserts cannot make it endless.
  std::uint64_t end_ = UINT64_MAX;
  std::uint64_t next_page_ = 0;
  std::uint64_t changes_ = UINT64_MAX;
  PageGuard page_;
  std::uint32_t slot_ = 0;  // The one after the present record's.
  std::uint32_t slots_ = 0;
  // A bit for each slot, from the first up to the end, that is still worth a look.
  std::uint64_t candidates_ = 0;
  std::uint32_t first_candidate_ = 0;
  std::uint32_t end_of_candidates_ = 0;
  bool all_pass_ = false;  // Of those candidates.
  std::uint64_t pages_read_ = 0;
  bool was_interrupted_ = false;  // By a change, as it may be again at each record.
  bool is_indirect_ = false;
  Bytes ahead_;
  RecordView record_;
  StoredRecord indirect_;
};

}  // namespace quire::rbf
