// Overflow pages hold the records that are larger than a page. Such a record lies on a linked list
// (a chain) of them, and its cell on a data page points to the first.
//
//   cell:  | first page u32 | size of the record u32 | head: its first bytes, if any |
//   page:  | checksum | type | run u24 | next page u32 | bytes ... |
// The record's first bytes stay in the cell, as its head, if that saves a nearly empty last page. A
// run is the number of pages after this one that are known to follow in the file's order, directory
// pages aside. So a field far into the record is reached without reading those before it.
#pragma once

#include <functional>

#include "rbf/heap/free_space.h"
#include "rbf/record/cell.h"
#include "rbf/record/record.h"

namespace quire::rbf {

// An Overflow cell starts with an OverflowPointer.
struct OverflowPointer {
  PageId first;
  std::uint32_t size;
};

// OverflowPage reads and writes the header of an overflow page.
struct OverflowPage {
  static constexpr std::size_t kHeaderSize = 16;
  using Next = Field<PageId, 12>;

  static std::size_t capacity(std::size_t page_size) { return page_size - kHeaderSize; }
  static std::uint32_t run(Bytes page) { return TypeAndRun::get(page.data()) >> 8; }
  static void set_run(MutableBytes page, std::uint32_t run) {
    TypeAndRun::set(page.data(), (run << 8) | raw(PageType::Overflow));
  }
  // Returns the page that lies that many steps further in a run.
  static std::uint64_t after(PageId page, std::uint64_t steps);

 private:
  using TypeAndRun = Field<std::uint32_t, 8>;
};

// An OverflowChain walks the overflow pages of one record.
class OverflowChain {
 public:
  // A Visit gets one part of the record: its page, its offsets there and in the record, and its
  // size.
  using Visit = std::function<void(PageGuard& page, std::size_t in_page, std::size_t in_record,
                                   std::size_t size)>;

  OverflowChain() = default;
  // `cell` must be an Overflow cell that was found on page `from`.
  OverflowChain(FileAccess& file, Cell cell, PageId from);

  FileAccess& file() const { return *file_; }
  std::size_t size() const { return pointer_.size; }
  std::size_t head_size() const { return head_size_; }
  // Visits the pages that have the record's bytes from `begin` up to `end`.
  void for_each_page(std::size_t begin, std::size_t end, const Visit& visit);

 private:
  struct Place {
    std::size_t index = 0;  // The page's position in the chain.
    PageId page{};
    PageId from{};          // The page that points to it.
    std::uint64_t run = 0;  // The number of pages that are known to follow it in order.
  };

  PageGuard read_and_step(std::size_t pages_wanted);

  FileAccess* file_ = nullptr;
  OverflowPointer pointer_{};
  std::size_t head_size_ = 0;
  Place first_;
  Place at_;
};

// A LargeRecord gives a RecordView the bytes of such a record. It reads each overflow page only
// when a field on it is first asked for.
class LargeRecord final : public RecordSource {
 public:
  void open(FileAccess& file, Cell cell, PageId from);
  FileAccess& file() const { return chain_.file(); }
  Bytes fetch(std::size_t begin, std::size_t end) override;

 private:
  OverflowChain chain_;
  Buffer bytes_;
  std::vector<bool> has_page_;
};

}  // namespace quire::rbf
