#include "rbf/heap/heap_file.h"

#include "base/fail.h"
#include "rbf/heap/heap_scan.h"

namespace quire::rbf {
namespace {

bool is_sound_heap_page(Bytes page) {
  if (is_data_page(page)) return view_data_page(page, [](auto view) { return view.is_sound(); });
  return type_of(page) == PageType::Directory || type_of(page) == PageType::Overflow;
}

}  // namespace

const FileFormat HeapFile::kFormat{FileKind::Heap, is_sound_heap_page};

std::size_t HeapFile::room_of(Bytes page) {
  if (!is_data_page(page)) return 0;
  return view_data_page(
      page, [](auto view) { return view.cell_count() == 0 ? FreeSpace::kWholePage : view.room(); });
}

HeapFile::HeapFile(FileAccess& file, HeapOptions options)
    : file_(&file),
      options_(options),
      max_inline_(options.fixed_size > 0 ? FixedPage::max_cell(file.page_size())
                                         : SlottedPage::max_cell(file.page_size())),
      free_space_(file) {}

// Reading

[[gnu::always_inline]] inline Cell HeapFile::cell_of(Rid rid, PageGuard& page) const {
  if (raw(rid.page) >= file_->page_count()) return {};
  page = file_->read(rid.page);
  prefetcher_.prefetch(page.bytes(), rid.slot);
  const Cell cell = cell_at(page.bytes(), rid.slot);
  prefetcher_.learn(page.bytes(), rid.slot, cell);
  return cell.kind == CellKind::Moved ? Cell{} : cell;
}

Cell HeapFile::moved_cell(Rid target, PageId from, PageGuard& page) const {
  Cell cell;
  if (raw(target.page) < file_->page_count() && target.page != from) {
    page = file_->read(target.page);
    cell = cell_at(page.bytes(), target.slot);
  }
  if (!cell || cell.kind != CellKind::Moved)
    file_->damaged(from, "a forwarding pointer leads nowhere");
  return cell;
}

bool HeapFile::read(Rid rid, StoredRecord& record) const {
  const Cell cell = cell_of(rid, record.page);
  if (!cell) return false;
  if (cell.kind == CellKind::Record) [[likely]] {
    record.view = RecordView(cell.bytes, file_->file(), rid.page);
  } else {
    follow(cell, rid.page, record);
  }
  return true;
}

void HeapFile::follow(Cell pointer, PageId from, StoredRecord& record) const {
  if (pointer.kind == CellKind::Forward) {
    const Rid target = load<Rid>(pointer.bytes.data());
    record.view =
        RecordView(moved_cell(target, from, record.page).bytes, file_->file(), target.page);
    return;
  }
  if (!record.large) record.large = std::make_unique<LargeRecord>();
  record.large->open(*file_, pointer, from);
  record.page.reset();
  record.view = RecordView(*record.large, file_->file(), from);
}

// A snapshot's pages never change, so its large records can wait until they are asked for.
void StoredRecord::detach() {
  if (view.has_source()) {
    if (!large->file().is_snapshot()) view = view.moved_to(view.bytes());
    return;
  }
  copy.assign(view.bytes());
  view = view.moved_to(copy);
  page.reset();
}

std::uint64_t HeapFile::record_count(const std::function<void(std::uint64_t)>& progress) const {
  if (const std::optional<std::uint64_t> known = file_->known_record_count()) return *known;
  std::uint64_t records = 0;
  for (HeapScan scan(*this); scan.next();) {
    ++records;
    if (progress) progress(records);
  }
  file_->learn_record_count(records);
  return records;
}

double HeapFile::sample(const std::function<void(Cell, PageId)>& visit) const {
  constexpr std::uint64_t kPages = 8;
  const std::uint64_t count = std::min(kPages, file_->page_count());
  for (std::uint64_t i = 0; i < count; ++i) {
    const auto id = static_cast<PageId>(((2 * i) + 1) * file_->page_count() / (2 * count));
    if (FreeSpace::is_directory(id)) continue;
    try {
      const PageGuard page = file_->read(id);
      for (std::uint32_t slot = 0; slot < slot_count(page.bytes()); ++slot) {
        const Cell cell = cell_at(page.bytes(), SlotId{slot});
        if (cell && cell.kind != CellKind::Moved) visit(cell, id);
      }
    } catch (const Error& error) {
      if (!is_damage(error)) throw;
    }
  }
  return static_cast<double>(file_->page_count()) /
         static_cast<double>(std::max<std::uint64_t>(count, 1));
}

// Even if the sample has no record, the pages that it passed over may have some.
double HeapFile::estimated_records() const {
  double seen = 0;
  const double scale = sample([&](Cell /*cell*/, PageId /*page*/) { ++seen; });
  return scale > 1 ? std::max(seen, 1.0) * scale : seen;
}

// Finding room

// Returns the earliest page with that much room, or an empty guard if there is none.
PageGuard HeapFile::find_page(std::size_t room) {
  if (last_page_ &&
      (room <= last_page_->most_room_before || raw(last_page_->page) >= file_->page_count()))
    last_page_.reset();
  while (true) {
    if (!last_page_) last_page_ = free_space_.find(room);
    if (!last_page_) return {};
    PageGuard page = file_->read(last_page_->page);
    if (room_of(page.bytes()) >= room) [[likely]]
      return page;
    free_space_.set(page.id(), room_of(page.bytes()));
    last_page_.reset();
  }
}

// Returns the page for an insert under InOrder. Empty pages are filled from the first on, and then
// new ones. If no page is empty at the start, filling starts on the file's last page.
PageGuard HeapFile::page_in_order(PageId& current, std::size_t room) {
  PageGuard page = current == PageId{0} ? find_page(FreeSpace::kWholePage) : file_->read(current);
  if (!page) page = file_->read(static_cast<PageId>(file_->page_count() - 1));
  if (room_of(page.bytes()) < room) {
    update_free_space(page);
    page = find_page(FreeSpace::kWholePage);
    if (!page) page = append_page();
  }
  current = page.id();
  return page;
}

PageGuard HeapFile::append_page() {
  if (options_.keep_order && options_.fixed_size == 0) {
    const auto last = static_cast<PageId>(file_->page_count() - 1);
    if (free_space_.room_bound(last) < file_->page_size() / 8) free_space_.set(last, 0);
  }
  PageGuard page;
  SlottedPageEditor::format(free_space_.append(page));
  return page;
}

void HeapFile::update_free_space(const PageGuard& page) {
  free_space_.set(page.id(), room_of(page.bytes()));
  if (last_page_ && page.id() < last_page_->page) last_page_.reset();
}

// Changing

// Only a record of a few pages keeps a head in its cell (see overflow.h). For a longer one, what
// the last page wastes hardly counts, and small cells make for quick scans.
Cell HeapFile::make_cell(Bytes record, std::size_t room) {
  if (record.size() <= max_inline_) [[likely]]
    return {.kind = CellKind::Record, .bytes = record};
  constexpr std::size_t kFewPages = 8;
  const std::size_t capacity = OverflowPage::capacity(file_->page_size());
  std::size_t head = record.size() % capacity;
  if (kPointerSize + head > room || record.size() > kFewPages * capacity || options_.fixed_size > 0)
    head = 0;
  const PageId first = write_overflow(record.subspan(head));
  if (head > 0) file_->require_format(kFormat2);
  overflow_cell_.clear();
  overflow_cell_.put<OverflowPointer>(
      {.first = first, .size = static_cast<std::uint32_t>(record.size())});
  overflow_cell_.append(record.first(head));
  return {.kind = CellKind::Overflow, .bytes = overflow_cell_};
}

Rid HeapFile::add_cell(Cell cell) {
  const std::size_t room = space_for(cell.bytes.size());
  PageGuard page = in_order_page_ ? page_in_order(*in_order_page_, room) : find_page(room);
  if (!page) page = append_page();
  const MutableBytes bytes = file_->write(page);
  const bool was_empty = room_of(bytes) == FreeSpace::kWholePage;
  if (was_empty && options_.fixed_size > 0) {
    FixedPageEditor::format(
        bytes, std::min(space_for(std::max(options_.fixed_size, cell.bytes.size())), max_inline_));
  } else if (was_empty && type_of(bytes) != PageType::Slotted) {
    SlottedPageEditor::format(bytes);
  }
  const SlotId slot = edit_data_page(bytes, [&](auto editor) { return editor.insert(cell); });
  if (was_empty) {
    update_free_space(page);
    file_->set_empty_prefix(std::min<std::uint64_t>(file_->empty_prefix(), raw(page.id())));
  }
  return {.page = page.id(), .slot = slot};
}

bool HeapFile::try_replace(PageGuard& page, SlotId slot, Cell cell) {
  if (!view_data_page(page.bytes(),
                      [&](auto view) { return view.can_replace(slot, cell.bytes.size()); }))
    return false;
  const MutableBytes bytes = file_->write(page);
  const std::size_t room = room_of(bytes);
  edit_data_page(bytes, [&](auto editor) { editor.replace(slot, cell); });
  if (room_of(bytes) > room) update_free_space(page);
  return true;
}

void HeapFile::erase_cell(PageGuard& page, SlotId slot) {
  edit_data_page(file_->write(page), [&](auto editor) { editor.erase(slot); });
  update_free_space(page);
  // Scans skip the empty pages at the start, so that draining a table from the front stays cheap.
  if (room_of(page.bytes()) == FreeSpace::kWholePage)
    file_->set_empty_prefix(free_space_.next_in_use(file_->empty_prefix()));
}

Rid HeapFile::insert(Bytes record) {
  const Rid rid = add_cell(make_cell(record, max_inline_));
  file_->add_records(1);
  return rid;
}

// The record goes into its RID's own slot if it fits there. Otherwise it stays where it was moved
// to earlier, if it fits there, or else moves to a page that has room.
bool HeapFile::update(Rid rid, Bytes record) {
  PageGuard page;
  const Cell old = cell_of(rid, page);
  if (!old) return false;
  if (old.kind == CellKind::Overflow) free_overflow(old, rid.page);
  PageGuard moved_page;
  Rid target;
  if (old.kind == CellKind::Forward) {
    target = load<Rid>(old.bytes.data());
    moved_cell(target, rid.page, moved_page);
  }

  // A pointer to overflow pages never moves, so it must fit where it is.
  const std::size_t room = view_data_page(page.bytes(), [](auto view) { return view.room(); });
  const Cell cell =
      make_cell(record, std::min(max_inline_, std::max(room, space_for(old.bytes.size()))));
  const Cell moved{.kind = CellKind::Moved, .bytes = cell.bytes};
  const bool fits_in_place = try_replace(page, rid.slot, cell);
  if (!fits_in_place && moved_page && try_replace(moved_page, target.slot, moved)) return true;
  if (moved_page) erase_cell(moved_page, target.slot);
  if (fits_in_place) return true;
  // The RID's own slot points straight at the new place, so there is never a second hop.
  const Rid new_place = add_cell(moved);
  const Bytes pointer = std::as_bytes(std::span(&new_place, 1));
  return try_replace(page, rid.slot, {.kind = CellKind::Forward, .bytes = pointer});
}

bool HeapFile::erase(Rid rid) {
  PageGuard page;
  const Cell cell = cell_of(rid, page);
  if (!cell) return false;
  if (cell.kind == CellKind::Overflow) free_overflow(cell, rid.page);
  if (cell.kind == CellKind::Forward) {
    const Rid target = load<Rid>(cell.bytes.data());
    PageGuard moved_page;
    moved_cell(target, rid.page, moved_page);
    erase_cell(moved_page, target.slot);
  }
  erase_cell(page, rid.slot);
  file_->add_records(-1);
  return true;
}

// Overflow chains

void HeapFile::overwrite(Rid rid, std::size_t offset, Bytes bytes) {
  PageGuard page;
  const Cell cell = cell_of(rid, page);
  OverflowChain chain(*file_, cell, rid.page);
  if (offset < chain.head_size()) {
    const auto at =
        static_cast<std::size_t>(cell.bytes.data() - page.bytes().data()) + kPointerSize + offset;
    copy_bytes(&file_->write(page)[at],
               bytes.first(std::min(bytes.size(), chain.head_size() - offset)));
  }
  chain.for_each_page(
      offset, offset + bytes.size(),
      [&](PageGuard& page, std::size_t in_page, std::size_t in_record, std::size_t size) {
        copy_bytes(&file_->write(page)[in_page], bytes.subspan(in_record - offset, size));
      });
}

PageId HeapFile::write_overflow(Bytes bytes) {
  PageId first{};
  PageGuard previous;
  PageGuard run_start;
  for (std::uint32_t run = 0; !bytes.empty();) {
    PageGuard page = find_page(FreeSpace::kWholePage);
    if (!page) page = append_page();
    const MutableBytes to = file_->write(page);
    format_page(to, PageType::Overflow);
    const std::size_t size = std::min(bytes.size(), OverflowPage::capacity(to.size()));
    copy_bytes(&to[OverflowPage::kHeaderSize], bytes.first(size));
    bytes = bytes.subspan(size);
    update_free_space(page);

    if (!previous) first = page.id();
    if (previous) OverflowPage::Next::set(file_->write(previous).data(), page.id());
    if (previous && raw(page.id()) == OverflowPage::after(previous.id(), 1)) {
      OverflowPage::set_run(file_->write(run_start), ++run);
    } else {
      run_start = file_->pin(page.id());
      run = 0;
    }
    previous = std::move(page);
  }
  return first;
}

void HeapFile::free_overflow(Cell pointer, PageId from) {
  OverflowChain chain(*file_, pointer, from);
  chain.for_each_page(0, chain.size(), [&](PageGuard& page, auto... /*where*/) {
    SlottedPageEditor::format(file_->write(page));
    update_free_space(page);
  });
}

// Tuning. Nothing here changes a result.

void HeapFile::prefetch_slot(Rid rid) const {
  const std::byte* page = file_->guess(rid.page);
  if (page == nullptr) return;
  __builtin_prefetch(page);
  __builtin_prefetch(
      page + (SlottedPage::slot_offset(file_->page_size(), rid.slot) & (file_->page_size() - 1)));
}

void HeapFile::prefetch_record(Rid rid) const {
  if (raw(rid.page) >= file_->page_count() || file_->guess(rid.page) == nullptr) return;
  const Cell cell = cell_at(file_->pin(rid.page).bytes(), rid.slot);
  if (!cell) return;
  __builtin_prefetch(cell.bytes.data());
  __builtin_prefetch(&cell.bytes[std::min(cell.bytes.size() - 1, kCacheLine)]);
}

}  // namespace quire::rbf
