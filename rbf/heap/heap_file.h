// Records of any size, each under a RID that never changes. A record is just bytes here.
//
// A record that outgrows its page leaves a forwarding pointer, and one that outgrows any page goes
// to a chain of overflow pages (overflow.h).
//
//                        page 1, slot 4     page 7, slot 0     page 9, slot 2
//   inserted             the record
//   it grows             forward to 7, 0    moved: the record
//   it grows again       forward to 9, 2                       moved: the record
//   it shrinks           the record
//
// Its RID is page 1, slot 4 throughout, so no index has to change, and a read takes at most one
// hop.
#pragma once

#include "rbf/heap/overflow.h"
#include "rbf/record/data_page.h"

namespace quire::rbf {

struct HeapOptions {
  // The room in each slot of the fixed layout, or 0 for the slotted layout.
  std::size_t fixed_size = 0;
  // Leaves the small gap at the end of a filled page alone, so rows of like size scan in the order
  // they came. Otherwise an insert always takes the earliest page with room, and InOrder does
  // nothing.
  bool keep_order = false;
};

// A record that was read, and whatever keeps its bytes in memory.
struct StoredRecord {
  RecordView view;
  PageGuard page;
  Buffer copy;
  // If the view has a source, this. It reads the file, so it is good only until the next change.
  std::unique_ptr<LargeRecord> large;

  // Stops depending on any page, which a writer may go on to change.
  void detach();
  // The view is of no use afterwards.
  void release() {
    page.reset();
    large.reset();
  }
};

// A handle on a heap file within one transaction.
class HeapFile {
 public:
  // While one lives, no record goes before the one that was inserted last, whatever gaps that
  // leaves.
  class InOrder : Immovable {
   public:
    explicit InOrder(HeapFile& heap) : heap_(heap) {
      if (heap.options_.keep_order) heap.in_order_page_ = PageId{0};
    }
    ~InOrder() { heap_.in_order_page_.reset(); }

   private:
    HeapFile& heap_;
  };

  static const FileFormat kFormat;

  // Makes an empty heap of a new file.
  static FileId format(FileAccess& file) {
    FreeSpace(file).append_directory();
    return file.file().id();
  }
  // What the free-space directory should say of a page.
  static std::size_t room_of(Bytes page);

  explicit HeapFile(FileAccess& file, HeapOptions options = {});

  FileAccess& file() const { return *file_; }

  // For after the transaction has begun again.
  void renew() {
    if (file_->renew()) last_page_.reset();
  }

  Rid insert(Bytes record) { return add_cell(make_cell(record, max_inline_)); }
  // These return false if no record has that RID.
  bool read(Rid rid, StoredRecord& record) const;
  bool update(Rid rid, Bytes record);
  bool erase(Rid rid);
  // Changes some bytes of a record that is on overflow pages, and touches only those that have
  // them.
  void overwrite(Rid rid, std::size_t offset, Bytes bytes);

  // Visits the cells of a few pages that are evenly spread. Returns how many pages each stands for.
  // Damage is left for whoever needs that page.
  double sample(const std::function<void(Cell, PageId)>& visit) const;
  double estimated_records() const;

  // A number that the file keeps for its owner, in page 0 after the directory. It starts as 0.
  using Counter = Field<std::int64_t, FreeSpace::kHeaderSize + FreeSpace::kTableBytes>;
  std::int64_t counter() const { return Counter::get(file_->read(PageId{0}).bytes().data()); }
  void set_counter(std::int64_t value) const {
    PageGuard page = file_->pin(PageId{0});
    Counter::set(file_->write(page).data(), value);
  }

  // Reads the record behind a Forward or an Overflow cell that was found on page `from`.
  void follow(Cell pointer, PageId from, StoredRecord& record) const;
  // Two hints, to be given some time apart, that read(rid) is coming.
  void prefetch_slot(Rid rid) const;
  void prefetch_record(Rid rid) const;

 private:
  Cell cell_of(Rid rid, PageGuard& page) const;
  Cell moved_cell(Rid target, PageId from, PageGuard& page) const;
  // `room` is the most that a pointer to overflow pages may take.
  Cell make_cell(Bytes record, std::size_t room);
  Rid add_cell(Cell cell);
  PageGuard find_page(std::size_t room);
  PageGuard page_in_order(PageId& current, std::size_t room);
  PageGuard append_page();
  bool try_replace(PageGuard& page, SlotId slot, Cell cell);
  void erase_cell(PageGuard& page, SlotId slot);
  void update_free_space(const PageGuard& page);

  PageId write_overflow(Bytes bytes);
  void free_overflow(Cell pointer, PageId from);

  FileAccess* file_;
  HeapOptions options_;
  // The largest record that needs no overflow pages.
  std::size_t max_inline_;
  mutable RecordPrefetcher prefetcher_;
  FreeSpace free_space_;
  // Where the last insert went. The next one tries there without asking the directory.
  std::optional<FreeSpace::Candidate> last_page_;
  std::optional<PageId> in_order_page_;  // Under InOrder: where the last insert went, or 0.
  Buffer pointer_;                       // The bytes of a Forward or an Overflow cell.
};

}  // namespace quire::rbf
