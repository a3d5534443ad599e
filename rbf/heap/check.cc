#include "rbf/heap/check.h"

#include "base/checksum.h"
#include "base/fail.h"

namespace quire::rbf {
namespace {

// Pointers and their targets must pair off. Sums of hashes compare the two sets in constant memory.
struct PointerSums {
  std::uint64_t forwards = 0;
  std::uint64_t moved = 0;
  std::uint64_t overflow_pointers = 0;
  std::uint64_t overflow_pages = 0;
  std::uint64_t records = 0;  // This is a plain count, of the cells that have a RID.
};

template <class T>
std::uint64_t hash_of(const T& value) {
  return checksum(std::as_bytes(std::span(&value, 1)));
}

void check_cells(const HeapFile& heap, const PageGuard& page, PointerSums& sums) {
  std::vector<std::pair<const std::byte*, const std::byte*>> extents;
  for (std::uint32_t slot = 0; slot < slot_count(page.bytes()); ++slot) {
    const Cell cell = cell_at(page.bytes(), SlotId{slot});
    if (!cell) continue;
    extents.emplace_back(cell.bytes.data(), cell.bytes.data() + space_for(cell.bytes.size()));
    if (cell.kind != CellKind::Moved) ++sums.records;
    if (cell.kind == CellKind::Moved) sums.moved += hash_of(Rid{page.id(), SlotId{slot}});
    if (cell.kind == CellKind::Forward) sums.forwards += hash_of(load<Rid>(cell.bytes.data()));
    if (cell.kind == CellKind::Overflow)
      sums.overflow_pointers += hash_of(load<PageId>(cell.bytes.data()));
    if (cell.kind == CellKind::Forward || cell.kind == CellKind::Overflow) {
      StoredRecord record;
      heap.follow(cell, page.id(), record);
      record.view.bytes();
    }
  }
  std::ranges::sort(extents);
  if (std::ranges::adjacent_find(extents, [](auto a, auto b) { return a.second > b.first; }) !=
      extents.end()) {
    heap.file().damaged(page.id(), "two records overlap");
  }
}

void check_heap_page(const HeapFile& heap, PageId id, PointerSums& sums) {
  FileAccess& file = heap.file();
  const PageGuard page = file.read(id, Access::Once);
  if ((type_of(page.bytes()) == PageType::Directory) != FreeSpace::is_directory(id)) {
    file.damaged(id, "directory pages belong at every 256th page, and nowhere else");
  }
  if (type_of(page.bytes()) == PageType::Overflow) {
    sums.overflow_pages += hash_of(id);
    const PageId next = OverflowPage::Next::get(page.bytes().data());
    if (next != PageId{0}) sums.overflow_pointers += hash_of(next);
  }
  // A small gap may have been given up to keep rows in order.
  const std::size_t room = HeapFile::room_of(page.bytes());
  if (room >= file.page_size() / 8 && FreeSpace(file).room_bound(id) < room) {
    file.damaged(id, "the free-space directory has lost track of its room");
  }
  if (room != FreeSpace::kWholePage && !FreeSpace::is_directory(id) &&
      FreeSpace(file).room_bound(id) == FreeSpace::kWholePage)
    file.damaged(id, "the free-space directory lists it as empty");
  check_cells(heap, page, sums);
}

}  // namespace

bool Faults::run(const std::function<void()>& check) {
  between_pages_();
  try {
    check();
    return true;
  } catch (const Error& error) {
    if (!is_damage(error)) throw;
    lines_.emplace_back(error.what());
    return false;
  }
}

bool check_pages(FileAccess& file, Faults& faults) {
  bool is_intact = faults.run([&] { file.file().verify_header_page(); });
  for (std::uint64_t page = 0; page < file.page_count(); ++page) {
    is_intact = faults.run([&] { file.verify_on_disk(static_cast<PageId>(page)); }) && is_intact;
  }
  return is_intact;
}

bool check_heap(const HeapFile& heap, Faults& faults) {
  if (!check_pages(heap.file(), faults)) return false;
  PointerSums sums;
  bool is_intact = true;
  for (std::uint64_t page = 0; page < heap.file().page_count(); ++page) {
    is_intact =
        faults.run([&] { check_heap_page(heap, static_cast<PageId>(page), sums); }) && is_intact;
  }
  return is_intact && faults.run([&] {
    if (heap.file().page_count() == 0)
      heap.file().damaged(PageId{0}, "the free-space directory is missing");
    if (sums.forwards != sums.moved || sums.overflow_pointers != sums.overflow_pages) {
      fail(ErrorCode::Damaged,
           "{}: a moved record or an overflow page has no pointer to it, or two",
           heap.file().file().path());
    }
    const std::uint64_t counted = heap.file().known_record_count().value_or(sums.records);
    if (counted != sums.records) {
      fail(ErrorCode::Damaged,
           "{}, header page: its count of records is {}, but the pages have {}; `vacuum` counts "
           "them again",
           heap.file().file().path(), counted, sums.records);
    }
  });
}

}  // namespace quire::rbf
