// A heap file stores a table's records in no particular order. Each record has a record id (RID),
// which is its page and slot number and never changes. A record is just bytes here, of any size.
//
// The file has data pages (rbf/record/data_page.h) and a directory of their free space
// (free_space.h). heap_scan.h reads all its records.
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
  // If this is set, the small gap at the end of a filled page stays unused, so that rows of like
  // size scan in the order they came. Otherwise an insert always takes the earliest page with room,
  // and InOrder does nothing.
  bool keep_order = false;
};

// A StoredRecord is a record that was read, together with whatever keeps its bytes in memory: a
// pinned page, a copy, or a reader of overflow pages.
struct StoredRecord {
  RecordView view;
  PageGuard page;
  Buffer copy;
  // For a record on overflow pages, the view fetches fields through this reader. It reads the file,
  // so it is valid only until the next change.
  std::unique_ptr<LargeRecord> large;

  // Makes the view independent of the file's pages, which a writer may go on to change.
  void detach();
  // Unpins the page and frees the source. The view must not be used afterwards.
  void release() {
    page.reset();
    large.reset();
  }
};

// A HeapFile is a handle on one heap file within one transaction.
class HeapFile {
 public:
  // While an InOrder lives, each new record goes after the one that was inserted last, whatever
  // gaps that leaves. Bulk loads use it to keep their rows in order.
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

  // Makes an empty heap of a new file, and returns the file's id.
  static FileId format(FileAccess& file) {
    FreeSpace(file).append_directory();
    file.learn_record_count(0);
    return file.file().id();
  }
  // Returns what the free-space directory should say of a page.
  static std::size_t room_of(Bytes page);

  explicit HeapFile(FileAccess& file, HeapOptions options = {});

  FileAccess& file() const { return *file_; }

  // Must be called after a rollback, and after Transaction::begin_again() has reused the
  // transaction.
  void revalidate() {
    if (file_->revalidate()) last_page_.reset();
  }

  Rid insert(Bytes record);
  // read(), update() and erase() return false if no record has that RID.
  bool read(Rid rid, StoredRecord& record) const;
  bool update(Rid rid, Bytes record);
  bool erase(Rid rid);
  // Changes some bytes of a record that is on overflow pages, and touches only the pages that have
  // those bytes.
  void overwrite(Rid rid, std::size_t offset, Bytes bytes);

  // Returns how many records the file has, as this transaction sees it. That reads no page if the
  // number is known. Otherwise it takes a scan, whose result is kept for later calls. The
  // scan calls `progress` with its count after each record.
  std::uint64_t record_count(const std::function<void(std::uint64_t)>& progress = {}) const;

  // Visits the cells of a few evenly spread pages, and returns how many pages each stands for. A
  // damaged page is skipped, and left for whoever needs it to report.
  double sample(const std::function<void(Cell, PageId)>& visit) const;
  double estimated_records() const;

  // The file keeps one number for its owner, in page 0 after the directory. The number starts as 0,
  // and a table uses it for its last generated id.
  using Counter = Field<std::int64_t, FreeSpace::kHeaderSize + FreeSpace::kTableBytes>;
  std::int64_t counter() const { return Counter::get(file_->read(PageId{0}).bytes().data()); }
  void set_counter(std::int64_t value) const {
    PageGuard page = file_->pin(PageId{0});
    Counter::set(file_->write(page).data(), value);
  }

  // Reads the record behind a Forward or an Overflow cell that was found on page `from`.
  void follow(Cell pointer, PageId from, StoredRecord& record) const;
  // Tuning: before read(rid), a caller may prefetch the slot and, some time later, the record.
  void prefetch_slot(Rid rid) const;
  void prefetch_record(Rid rid) const;

 private:
  // Pins the RID's page, and returns the cell in its slot. That is empty if no record has the RID.
  Cell cell_of(Rid rid, PageGuard& page) const;
  // Pins the page that a forwarding pointer on page `from` leads to, and returns the record there.
  Cell moved_cell(Rid target, PageId from, PageGuard& page) const;
  // Returns the record as a cell. A large record is first written to overflow pages, and its cell
  // then takes at most `room`.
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
  // The size of the largest record that needs no overflow pages.
  std::size_t max_inline_;
  mutable RecordPrefetcher prefetcher_;
  FreeSpace free_space_;
  // The page of the last insert. The next insert tries there without asking the directory.
  std::optional<FreeSpace::Candidate> last_page_;
  // While an InOrder lives, this is the page of the last insert, or 0 before the first.
  std::optional<PageId> in_order_page_;
  Buffer overflow_cell_;  // The bytes of the last Overflow cell that make_cell() returned.
};

}  // namespace quire::rbf
