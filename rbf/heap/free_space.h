// The free-space directory (or free-space map) of a heap file. It finds a page with room for a new
// record, without reading the data pages.
//
// Every 256th page, starting with page 0, is a directory page:
//
//   | checksum | type | ... | level 0 | level 1 | level 2 | level 3 |      each level: 256 x u16
//
// The four bytes of a page's number index the four levels. Level 0 has an entry for the directory
// page itself, and the room of each of the 255 pages after it. An entry of a higher level is the
// most room in 256 entries of the level below, and is kept in the first directory page of those it
// covers. So page 0 is the root.
//
// An entry may overstate the room, and understates it only where HeapOptions::keep_order gives up a
// small gap. So inserts need not touch the directory: an entry is corrected when a search finds it
// wrong. Only "this page is empty" is always exact.
//
// Page 261 is 00 00 01 05. Its room is entry 5 of level 0 in page 256. The most room among pages
// 256 to 511 is entry 1 of level 1 in page 0. So a search for room reads page 0, then 256, then
// 261.
#pragma once

#include "rbf/transaction/file_access.h"

namespace quire::rbf {

class FreeSpace {
 public:
  // This stands for the room of a page with no cells, which can be formatted for any use.
  static constexpr std::size_t kWholePage = 0xFFFF;
  static constexpr std::uint32_t kFanOut = 256;
  static constexpr int kLevels = 4;
  static constexpr std::size_t kHeaderSize = 16;
  static constexpr std::size_t kTableBytes = sizeof(std::uint16_t) * kLevels * kFanOut;

  static bool is_directory(PageId page) { return raw(page) % kFanOut == 0; }
  static std::uint64_t directory_pages(std::uint64_t pages) {
    return (pages + kFanOut - 1) / kFanOut;
  }

  // Returns the entry of level 0 for one of the pages that a directory page covers.
  static std::size_t listed_room(Bytes directory, PageId page);

  struct Candidate {
    PageId page;
    std::size_t most_room_before;  // No earlier page has more.
  };

  explicit FreeSpace(FileAccess& file) : file_(&file) {}

  // Returns the earliest page that may have that much room.
  std::optional<Candidate> find(std::size_t room);
  // Returns the room that a search would believe the page to have.
  std::size_t room_bound(PageId page);
  // Returns the first page from `page` on that is neither empty nor a directory, or the page count.
  std::uint64_t next_in_use(std::uint64_t page);
  // Records a page's room, and raises the entries above it where they would understate that.
  void set(PageId page, std::size_t room);
  // Appends a page of zeros, after a directory page if one is due.
  MutableBytes append(PageGuard& page);
  void append_directory();

 private:
  PageGuard read_directory(std::uint64_t page);
  std::optional<PageId> search(int level, std::uint64_t first, std::size_t room,
                               std::size_t& most_skipped);

  FileAccess* file_;
};

}  // namespace quire::rbf
