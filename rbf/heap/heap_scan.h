// A HeapScan is a sequential scan: it gives the records of a heap file in RID order, and skips
// those that fail a condition.
//
//   for (HeapScan scan(heap); scan.next();) use(scan.rid(), scan.record());
//
// A moved record is given where its forwarding pointer is, and not where it moved to. So each
// record comes once, under its own RID, whatever the caller updates or deletes meanwhile. Records
// inserted meanwhile may or may not come.
#pragma once

#include <functional>

#include "rbf/heap/heap_file.h"
#include "rbf/heap/scan_prefilter.h"

namespace quire::rbf {

class HeapScan {
 public:
  using DamageHandler = std::function<void(const Error&)>;

  explicit HeapScan(const HeapFile& heap, std::vector<Condition> conditions = {});

  // Makes the scan report damaged pages to the handler and go on, instead of throwing.
  void skip_damage(DamageHandler handler) { on_damage_ = std::move(handler); }

  // Moves to the next record that meets all conditions. Returns false at the end of the file.
  [[gnu::always_inline]] bool next() {
    while (!next_on_page()) {
      if (!next_page()) return false;
    }
    return true;
  }
  // A caller that works a page at a time takes the two steps of next() by itself.
  [[gnu::always_inline]] bool next_on_page() {
    if (changes_ != heap_.file().changes()) [[unlikely]]
      refresh();
    do {
      if (!next_record()) return false;
    } while (!all_pass_ && !matches());
    return true;
  }
  // Moves to the next page that has slots. Returns false at the end of the file.
  bool next_page();

  Rid rid() const { return {.page = page_.id(), .slot = SlotId{slot_ - 1}}; }
  // The record is valid until the next call to next(), or the next change to the file.
  const RecordView& record() const { return record_; }
  // Returns true if the record lies on the scan's own page. It is then valid until next_page().
  bool is_on_page() const { return !is_indirect_; }
  // Keeps the current record valid in `to` after the scan has moved on, without copying its bytes.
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
    // NOLINTNEXTLINE(readability-use-anyofallof): the loop must be inlined.
    for (const Condition& condition : conditions_) {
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
  std::uint64_t changes_ = UINT64_MAX;  // The file's count of changes at the last refresh().
  PageGuard page_;
  std::uint32_t slot_ = 0;   // The slot after the current record's.
  std::uint32_t slots_ = 0;  // The number of slots on page_.
  // Slots are taken in batches of up to 64, from first_candidate_ up to end_of_candidates_. Each
  // has a bit here, which is cleared once the slot is visited or the prefilter has ruled it out.
  std::uint64_t candidates_ = 0;
  std::uint32_t first_candidate_ = 0;
  std::uint32_t end_of_candidates_ = 0;
  bool all_pass_ = false;  // Every candidate is known to meet the conditions.
  std::uint64_t pages_read_ = 0;
  // A change cut the last batch short. That may recur at every record, so the next batch is not
  // worth prefiltering.
  bool was_interrupted_ = false;
  bool is_indirect_ = false;  // The current record was behind a pointer, and is in indirect_.
  Bytes ahead_;               // What is yet to be prefetched of a later page.
  RecordView record_;
  StoredRecord indirect_;
};

}  // namespace quire::rbf
