// The records of a heap file in RID order, less those that fail a condition.
//
// A forwarded record is met at its home slot and not where it moved to. So each record comes once,
// under its own RID, whatever the caller updates or deletes meanwhile. Records inserted meanwhile
// may or may not come.
#pragma once

#include <functional>

#include "rbf/record/heap_file.h"

namespace quire::rbf {

class HeapScan {
 public:
  using DamageHandler = std::function<void(const Error&)>;

  explicit HeapScan(const HeapFile& heap, std::vector<Condition> conditions = {})
      : heap_(heap), conditions_(std::move(conditions)) {}

  // Reports damaged pages and goes on, instead of throwing.
  void skip_damage(DamageHandler handler) { on_damage_ = std::move(handler); }

  [[gnu::always_inline]] bool next() {
    if (changes_ != heap_.file().changes()) [[unlikely]]
      refresh();
    do {
      if (!next_record()) return false;
    } while (!matches());
    return true;
  }

  Rid rid() const { return {.page = page_.id(), .slot = SlotId{slot_ - 1}}; }
  // Valid until the next call to next(), or the next change to the file.
  const RecordView& record() const { return record_; }
  // Lets the record outlive the scan's stay on its page, without copying it.
  void hand_over(StoredRecord& to) {
    if (record_.bytes().data() == elsewhere_.view.bytes().data()) [[unlikely]] {
      to = std::exchange(elsewhere_, {});
      return;
    }
    if (to.page.bytes().data() != page_.bytes().data())
      to.page = heap_.file().pin(page_.id(), Access::Once);
    to.view = record_;
  }

 private:
  [[gnu::always_inline]] bool next_record() {
    while (slot_ < slots_ || next_page()) {
      const Cell cell = cell_at(page_.bytes(), SlotId{slot_++});
      prefetch_ahead();
      if (!cell || cell.kind == CellKind::Moved) continue;
      if (cell.kind == CellKind::Record) [[likely]] {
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

  // The processor's own prefetcher stops at each 4 KiB boundary, so the next page is requested a
  // little with each record of this one.
  void prefetch_ahead() {
    if (ahead_.size() < 2 * kCacheLine) return;
    __builtin_prefetch(ahead_.data());
    __builtin_prefetch(ahead_.data() + kCacheLine);
    ahead_ = ahead_.subspan(2 * kCacheLine);
  }

  bool next_page();
  bool follow(Cell pointer);
  void refresh();
  template <class Action>
  bool unless_damaged(const Action& action);

  HeapFile heap_;
  std::vector<Condition> conditions_;
  DamageHandler on_damage_;
  // The page count at the first next(), so that inserts cannot make it endless.
  std::uint64_t end_ = UINT64_MAX;
  std::uint64_t next_page_ = 0;
  std::uint64_t changes_ = UINT64_MAX;
  PageGuard page_;
  std::uint32_t slot_ = 0;
  std::uint32_t slots_ = 0;
  Bytes ahead_;
  RecordView record_;
  StoredRecord elsewhere_;
};

}  // namespace quire::rbf
