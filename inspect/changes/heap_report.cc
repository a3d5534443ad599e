// Reports what happened to a heap file. A row is known by its RID, so each slot of each page is
// compared with what it held before:
//
//   before              after               what happened
//   nothing             a record            an insert
//   a record            nothing             a delete
//   a record            another             an update in place
//   a record            a pointer           it outgrew its page, and was forwarded
//   a pointer           another             it moved on
//   a pointer           a record            it returned to its own page
//
// A moved record is not in its own slot, and counts as nothing there.
#include <fmt/core.h>

#include <set>

#include "base/names.h"
#include "inspect/changes/change_report.h"

namespace quire::inspect {
namespace {

using rbf::Cell;
using rbf::CellKind;
using rbf::FileVersions;
using rbf::PageType;

bool is_a(Cell cell, CellKind kind) { return cell && cell.kind == kind; }
bool has_type(Bytes page, PageType type) { return !page.empty() && rbf::type_of(page) == type; }
Rid target_of(Cell forward) { return load<Rid>(forward.bytes.data()); }

// The next three functions also accept a page that does not exist, given as no bytes.
Cell cell_in(Bytes page, SlotId slot) { return page.empty() ? Cell() : rbf::cell_at(page, slot); }
std::size_t slots_in(Bytes page) { return page.empty() ? 0 : rbf::slot_count(page); }
bool is_empty(Bytes page) {
  return page.empty() || rbf::HeapFile::room_of(page) == rbf::FreeSpace::kWholePage;
}

// Only compaction ever puts a cell below where the cells ended, other than in its own old place.
bool was_compacted(Bytes before, Bytes after) {
  if (!has_type(before, PageType::Slotted) || !has_type(after, PageType::Slotted)) return false;
  const auto offset = [](Bytes page, std::uint32_t slot) {
    const Cell cell = rbf::cell_at(page, SlotId{slot});
    return cell ? cell.bytes.data() - page.data() : 0;
  };
  std::ptrdiff_t last = 0;
  for (std::uint32_t slot = 0; slot < rbf::slot_count(before); ++slot)
    last = std::max(last, offset(before, slot));
  for (std::uint32_t slot = 0; slot < rbf::slot_count(after); ++slot) {
    const std::ptrdiff_t now = offset(after, slot);
    if (now != 0 && now <= last && now != offset(before, slot)) return true;
  }
  return false;
}

// Joins the first few items, and adds "..." for any more.
std::string in_brief(std::vector<std::string> items) {
  constexpr std::size_t kEnough = 48;
  std::size_t shown = 0;
  for (std::size_t size = 0; shown < items.size() && size < kEnough; ++shown)
    size += items[shown].size() + 2;
  if (shown < items.size()) {
    items.resize(shown);
    items.emplace_back("...");
  }
  return join(items);
}

// A row in one version of the file, given any cell that holds it or points to it.
class RowVersion {
 public:
  RowVersion(rbf::FileAccess& file, const rm::TableDef& table, PageId page, Cell cell)
      : table_(table) {
    if (cell.kind == CellKind::Forward || cell.kind == CellKind::Overflow) {
      rbf::HeapFile(file).follow(cell, page, record_);
    } else {
      record_.view = rbf::RecordView(cell.bytes, file.file(), page);
    }
    if (cell.kind == CellKind::Overflow) chain_ = load<rbf::OverflowPointer>(cell.bytes.data());
  }

  std::size_t size() const { return chain_ ? chain_->size : record_.view.bytes().size(); }

  // Returns a text such as "(3, 'root')".
  std::string text() const {
    std::vector<std::string> values;
    for (const rbf::Column& column : table_.schema.columns)
      values.push_back(quoted(record_.view.get(column)));
    return '(' + in_brief(std::move(values)) + ')';
  }

  // Returns a text such as "name from 'a' to 'bc'; from 14 to 15 bytes".
  std::string change_from(const RowVersion& old) const {
    std::vector<std::string> changes;
    for (const rbf::Column& column : table_.schema.columns) {
      const Datum was = old.record_.view.get(column);
      const Datum is = record_.view.get(column);
      if (compare(was, is) == 0) continue;
      changes.push_back(fmt::format("{} from {} to {}", column.name, quoted(was), quoted(is)));
    }
    std::string text = changes.empty() ? "no value differs" : in_brief(std::move(changes));
    if (size() != old.size()) text += fmt::format("; from {} to {} bytes", old.size(), size());
    return text;
  }

  void describe_chain(EventGroup& group) const {
    if (chain_)
      group.add_sentence(fmt::format(
          "it is larger than a page, and goes on in a chain from page {}.", raw(chain_->first)));
  }

 private:
  const rm::TableDef& table_;
  rbf::StoredRecord record_;
  std::optional<rbf::OverflowPointer> chain_;
};

class HeapReporter {
 public:
  explicit HeapReporter(const ChangedFile& file) : file_(file), versions_(file.versions) {}

  void compare(PageId page) {
    const rbf::PageGuard old_page = FileVersions::find(versions_.before, page);
    const rbf::PageGuard new_page = FileVersions::find(versions_.after, page);
    const Bytes before = old_page.bytes();
    const Bytes after = new_page.bytes();
    if (has_type(after, PageType::Directory)) compare_directory(page, before, after);
    compare_use(page, before, after);
    for (std::uint32_t slot = 0; slot < std::max(slots_in(before), slots_in(after)); ++slot) {
      const Rid rid{.page = page, .slot = SlotId{slot}};
      compare_slot(rid, cell_in(before, rid.slot), cell_in(after, rid.slot),
                   slot < slots_in(before) && has_type(before, PageType::Slotted));
    }
  }

  void add_to(ChangeReport& report) {
    report.add_group("delete", deleted_, "{count} records were deleted from {pages}.");
    report.add_pages("compact", compacted_,
                     "the holes in {pages} were closed. Records moved, and kept their slots.");
    report.add_group("insert", inserted_, "{count} records went into {pages}.");
    report.add_group("update", updated_, "{count} records changed in place, in {pages}.");
    describe_moved_records(report);
    report.add_group("forward", forwarded_,
                     "{count} records outgrew {pages}, and left forwarding pointers.");
    report.add_group("forward", moved_on_,
                     "{count} forwarded records moved on. Their RIDs are in {pages}.");
    report.add_group("return", returned_, "{count} forwarded records came home to {pages}.");
    report.add_pages("overflow", chained_, "{pages} went into a chain of overflow pages.");
    report.add_pages("overflow", rewritten_, "a record's overflow was rewritten in {pages}.");
    report.add_pages("overflow", unchained_, "{pages} left a chain of overflow pages.");
    report.add_pages("empty", emptied_, "no record is left in {pages}.");
    report.add_group("directory", listed_, "the free-space directory has new figures for {pages}.");
    if (!last_id_.empty()) report.add("id", last_id_);
  }

 private:
  RowVersion old_row(Rid rid, Cell cell) const {
    return {versions_.before, file_.table, rid.page, cell};
  }
  RowVersion new_row(Rid rid, Cell cell) const {
    return {versions_.after, file_.table, rid.page, cell};
  }
  std::string change(Rid rid, Cell was, Cell is) const {
    return new_row(rid, is).change_from(old_row(rid, was));
  }

  void compare_slot(Rid rid, Cell was, Cell is, bool slot_existed) {
    if (was == is) return;
    if (is_a(was, CellKind::Moved) && is_a(is, CellKind::Moved)) moved_changed_.add(rid);
    if (is_a(is, CellKind::Forward)) note_arrival(target_of(is));
    const bool had_row = was && was.kind != CellKind::Moved;
    const bool has_row = is && is.kind != CellKind::Moved;
    if (had_row && has_row) {
      note_update(rid, was, is);
    } else if (has_row) {
      inserted_.add(rid.page, [&] { describe_insert(rid, is, slot_existed && !was); });
    } else if (had_row) {
      deleted_.add(rid.page, [&] { describe_delete(rid, was); });
    }
  }

  void describe_insert(Rid rid, Cell cell, bool is_reused) {
    const RowVersion row = new_row(rid, cell);
    inserted_.add_sentence(fmt::format("{}{} took the record {}, of {} bytes.", place_of(rid),
                                       is_reused ? ", which was empty," : "", row.text(),
                                       row.size()));
    row.describe_chain(inserted_);
    if (cell.kind == CellKind::Forward)
      inserted_.add_sentence(
          fmt::format("it grew, and was forwarded to {}.", place_of(target_of(cell))));
  }

  void describe_delete(Rid rid, Cell cell) {
    const std::string row = old_row(rid, cell).text();
    deleted_.add_sentence(
        cell.kind == CellKind::Forward
            ? fmt::format("the record {} was deleted from {}, and its pointer from {}.", row,
                          place_of(target_of(cell)), place_of(rid))
            : fmt::format("the record {} was deleted from {}.", row, place_of(rid)));
  }

  void note_update(Rid rid, Cell was, Cell is) {
    const bool was_away = was.kind == CellKind::Forward;
    const bool is_away = is.kind == CellKind::Forward;
    EventGroup& group = is_away    ? (was_away ? moved_on_ : forwarded_)
                        : was_away ? returned_
                                   : updated_;
    group.add(rid.page, [&] {
      group.add_sentence(fmt::format("the record {} {} changed{}: {}.",
                                     was_away ? "forwarded from" : "in", place_of(rid),
                                     was_away || is_away ? "" : " in place", change(rid, was, is)));
      if (is_away && was_away) {
        group.add_sentence(
            fmt::format("it moved on from {} to {}, and its one pointer now leads there.",
                        place_of(target_of(was)), place_of(target_of(is))));
      } else if (is_away) {
        group.add_sentence(fmt::format("it outgrew its page, and left a forwarding pointer to {}.",
                                       place_of(target_of(is))));
      } else if (was_away) {
        group.add_sentence(fmt::format("it came home from {}, and needs no forwarding pointer.",
                                       place_of(target_of(was))));
      }
      new_row(rid, is).describe_chain(group);
    });
  }

  // A moved record does not know its RID. If a slot has one both before and after, it is the same
  // row unless some pointer has come to lead there.
  void note_arrival(Rid target) {
    const rbf::PageGuard before = FileVersions::find(versions_.before, target.page);
    const rbf::PageGuard after = FileVersions::find(versions_.after, target.page);
    const Cell was = cell_in(before.bytes(), target.slot);
    const Cell is = cell_in(after.bytes(), target.slot);
    if (is_a(was, CellKind::Moved) && is_a(is, CellKind::Moved) && was != is)
      moved_replaced_.add(target);
  }

  void describe_moved_records(ChangeReport& report) const {
    if (moved_changed_.count <= moved_replaced_.count) return;
    if (moved_changed_.count > EventGroup::kMostDescribed) {
      report.add("update", fmt::format("{} changed without moving again.",
                                       counted(moved_changed_.count - moved_replaced_.count,
                                               "forwarded record")));
      return;
    }
    for (const Rid rid : moved_changed_.first) {
      if (moved_replaced_.first.contains(rid)) continue;
      const rbf::PageGuard before = FileVersions::find(versions_.before, rid.page);
      const rbf::PageGuard after = FileVersions::find(versions_.after, rid.page);
      report.add("update", fmt::format("the record that was forwarded to {} changed there: {}.",
                                       place_of(rid),
                                       change(rid, cell_in(before.bytes(), rid.slot),
                                              cell_in(after.bytes(), rid.slot))));
    }
  }

  void compare_use(PageId page, Bytes before, Bytes after) {
    const bool was_chained = has_type(before, PageType::Overflow);
    const bool is_chained = has_type(after, PageType::Overflow);
    if (!was_chained && is_chained) chained_.add(page);
    if (was_chained && !is_chained) unchained_.add(page);
    if (was_chained && is_chained && versions_.differ(page)) rewritten_.add(page);
    if (!was_chained && !is_empty(before) && is_empty(after)) emptied_.add(page);
    if (was_compacted(before, after)) compacted_.add(page);
  }

  void compare_directory(PageId directory, Bytes before, Bytes after) {
    using rbf::FreeSpace;
    const bool existed = has_type(before, PageType::Directory);
    for (std::uint32_t i = 1; i < FreeSpace::kFanOut; ++i) {
      const PageId page{raw(directory) + i};
      const std::size_t room = FreeSpace::listed_room(after, page);
      if (room == (existed ? FreeSpace::listed_room(before, page) : 0)) continue;
      listed_.add(page, [&] {
        const std::string figure = room == FreeSpace::kWholePage ? "as empty"
                                   : room == 0                   ? "as full"
                                               : "with room for " + counted(room, "byte");
        listed_.add_sentence(
            fmt::format("the free-space directory now lists page {} {}.", raw(page), figure));
      });
    }
    const std::int64_t id = rbf::HeapFile::Counter::get(after.data());
    if (directory == PageId{0} && id != (existed ? rbf::HeapFile::Counter::get(before.data()) : 0))
      last_id_ = fmt::format("the greatest id so far, which page 0 keeps, is now {}.", id);
  }

  // A count of slots, and the first few.
  struct Slots {
    std::uint64_t count = 0;
    std::set<Rid> first;

    void add(Rid rid) {
      if (++count <= EventGroup::kMostDescribed) first.insert(rid);
    }
  };

  const ChangedFile& file_;
  FileVersions& versions_;
  EventGroup inserted_;
  EventGroup deleted_;
  EventGroup updated_;
  EventGroup forwarded_;
  EventGroup moved_on_;
  EventGroup returned_;
  EventGroup listed_;  // Changes to the free-space directory's figures.
  PageList compacted_;
  PageList emptied_;
  PageList chained_;      // Pages that became overflow pages.
  PageList rewritten_;    // Overflow pages whose bytes changed.
  PageList unchained_;    // Pages that are overflow pages no longer.
  Slots moved_changed_;   // Slots that hold a moved record in both versions, with other bytes.
  Slots moved_replaced_;  // The slots among those that another row has taken.
  std::string last_id_;
};

}  // namespace

void report_heap_changes(const ChangedFile& file, const rm::Session& session,
                         ChangeReport& report) {
  HeapReporter heap(file);
  file.versions.for_each_page([&](PageId page) {
    session.tick("comparing pages", 0);
    heap.compare(page);
  });
  heap.add_to(report);
}

}  // namespace quire::inspect
