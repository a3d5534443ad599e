#include "inspect/anatomy.h"

#include <fmt/core.h>

#include "base/names.h"
#include "base/printable.h"
#include "base/utf8.h"
#include "ix/print.h"

namespace quire::inspect {
namespace {

using rbf::CellKind;
using rbf::PageType;

PageSummary summary_of(Bytes page) {
  PageSummary summary{.pages = 1, .used_bytes = page.size(), .type = rbf::type_of(page)};
  if (summary.type == PageType::Free) summary.used_bytes = 0;
  if (summary.type == PageType::Overflow) summary.overflow_pages = 1;
  if (summary.type == PageType::Node) {
    const ix::Node node(page);
    summary.used_bytes -= ix::NodeFormat::capacity(page.size()) - node.used_bytes();
    summary.entries = node.is_leaf() ? node.count() : 0;
    summary.height = node.level() + 1;
  }
  if (rbf::is_data_page(page))
    summary.used_bytes -= rbf::view_data_page(page, [](auto view) { return view.free_bytes(); });
  for (std::uint32_t slot = 0; slot < rbf::slot_count(page); ++slot) {
    const rbf::Cell cell = rbf::cell_at(page, SlotId{slot});
    summary.entries += cell && cell.kind != CellKind::Moved ? 1 : 0;
    summary.forwarded += cell && cell.kind == CellKind::Forward ? 1 : 0;
  }
  return summary;
}

Part cell_part(const rbf::FileAccess& file, const rbf::Schema& schema, const rbf::PageGuard& page,
               SlotId slot, rbf::Cell cell) {
  constexpr std::array kKinds{"record", "forward", "moved", "overflow"};
  Part part{.kind = kKinds.at(raw(cell.kind)),
            .offset = static_cast<std::size_t>(cell.bytes.data() - page.bytes().data()),
            .size = cell.bytes.size(),
            .slot = slot};
  if (cell.kind == CellKind::Forward) {
    const Rid target = load<Rid>(cell.bytes.data());
    part.target = target;
    part.detail = fmt::format("to page {}, slot {}", raw(target.page), raw(target.slot));
  } else if (cell.kind == CellKind::Overflow) {
    const auto pointer = load<rbf::OverflowPointer>(cell.bytes.data());
    part.target = Rid{.page = pointer.first};
    const std::size_t head = cell.bytes.size() - rbf::kPointerSize;
    part.detail = fmt::format(
        "{}{} bytes, from page {} on", head > 0 ? fmt::format("{} bytes here, and ", head) : "",
        pointer.size - std::min<std::size_t>(head, pointer.size), raw(pointer.first));
  } else {
    const rbf::RecordView record(cell.bytes, file.file(), page.id());
    std::vector<std::string> values;
    for (const rbf::Column& column : schema.columns) {
      const rbf::RecordView::Extent extent = record.extent(column.field);
      values.push_back(quoted(record.get(column)));
      part.fields.push_back({.column = column.name,
                             .begin = extent.begin,
                             .end = extent.end,
                             .value = values.back()});
    }
    part.detail = fmt::format("version {}: {}", record.version(), join(values));
  }
  return part;
}

void add_frame(const rbf::SlottedPage& view, Bytes page, std::vector<Part>& parts) {
  const std::size_t slots = view.slot_count() * rbf::SlottedPage::kSlotSize;
  parts.push_back({.kind = "header",
                   .size = rbf::SlottedPage::kHeaderSize,
                   .detail = fmt::format("slotted page: {}, {} in use, {} bytes free",
                                         counted(view.slot_count(), "slot"), view.cell_count(),
                                         view.free_bytes())});
  if (slots > 0)
    parts.push_back({.kind = "slots",
                     .offset = page.size() - slots,
                     .size = slots,
                     .detail = "4 bytes each, slot 0 last"});
}

void add_frame(const rbf::FixedPage& view, Bytes /*page*/, std::vector<Part>& parts) {
  parts.push_back({.kind = "header",
                   .size = rbf::FixedPage::kHeaderSize,
                   .detail = fmt::format(
                       "fixed page: {} slots of {} bytes, {} in use, {} bytes free",
                       view.slot_count(), view.capacity(), view.cell_count(), view.free_bytes())});
  std::string bits;
  for (std::uint32_t slot = 0; slot < view.slot_count(); ++slot)
    bits += view.cell(SlotId{slot}) ? '1' : '0';
  parts.push_back({.kind = "bitmap",
                   .offset = rbf::FixedPage::kHeaderSize,
                   .size = view.bitmap().size(),
                   .detail = bits});
}

std::vector<Part> directory_parts(rbf::FileAccess& file, const rbf::PageGuard& page) {
  std::vector<std::string> rooms;
  const std::uint64_t end =
      std::min(file.page_count(), std::uint64_t{raw(page.id())} + rbf::FreeSpace::kFanOut);
  for (std::uint64_t other = raw(page.id()); other < end; ++other) {
    const std::size_t room = rbf::FreeSpace::listed_room(page.bytes(), static_cast<PageId>(other));
    if (room > 0)
      rooms.push_back(fmt::format(
          "page {}: {}", other, room == rbf::FreeSpace::kWholePage ? "all" : std::to_string(room)));
  }
  std::vector<Part> parts{
      {.kind = "header",
       .size = rbf::FreeSpace::kHeaderSize,
       .detail = "free-space directory page"},
      {.kind = "directory",
       .offset = rbf::FreeSpace::kHeaderSize,
       .size = rbf::FreeSpace::kTableBytes,
       .detail = rooms.empty() ? "no page has room" : "bytes of room, at most: " + join(rooms)}};
  using Counter = rbf::HeapFile::Counter;
  if (const std::int64_t id = Counter::get(page.bytes().data()); id != 0)
    parts.push_back({.kind = "header",
                     .offset = Counter::kEnd - sizeof(id),
                     .size = sizeof(id),
                     .detail = fmt::format("the greatest id so far: {}", id)});
  return parts;
}

std::vector<Part> overflow_parts(Bytes page) {
  constexpr std::size_t kHeader = rbf::OverflowPage::kHeaderSize;
  const PageId next = rbf::OverflowPage::Next::get(page.data());
  const bool is_last = next == PageId{0};
  return {{.kind = "header",
           .size = kHeader,
           .detail = is_last ? "overflow page, the last of its record"
                             : fmt::format("overflow page, continued on page {}", raw(next)),
           .target = is_last ? std::nullopt : std::optional(Rid{.page = next})},
          {.kind = "data", .offset = kHeader, .size = page.size() - kHeader}};
}

// In a fixed page, the few bytes between two records are a tag and padding, not free space.
std::vector<Part> with_gaps(std::vector<Part> parts, std::size_t page_size, std::size_t least_gap) {
  std::ranges::sort(parts, {}, [](const Part& part) { return std::pair(part.offset, part.size); });
  std::vector<Part> all;
  std::size_t end = 0;
  const auto fill_to = [&](std::size_t offset) {
    if (offset >= end + least_gap)
      all.push_back({.kind = "free", .offset = end, .size = offset - end});
  };
  for (Part& part : parts) {
    fill_to(part.offset);
    end = part.offset + (part.slot ? rbf::space_for(part.size) : part.size);
    all.push_back(std::move(part));
  }
  fill_to(page_size);
  return all;
}

}  // namespace

std::string_view name_of(PageType type) {
  constexpr std::array kNames{"",         "directory",    "slotted", "fixed",
                              "overflow", "root pointer", "node",    "free"};
  return kNames.at(raw(type));
}

PageSummary& PageSummary::operator+=(const PageSummary& other) {
  pages += other.pages;
  used_bytes += other.used_bytes;
  entries += other.entries;
  forwarded += other.forwarded;
  overflow_pages += other.overflow_pages;
  height = std::max(height, other.height);
  type = other.type;
  return *this;
}

PageSummary summarize(rm::Session& session, rbf::FileAccess& file, std::uint64_t first,
                      std::uint64_t end) {
  PageSummary total;
  for (std::uint64_t page = first; page < end; ++page) {
    session.tick("inspecting", 0);
    const rbf::PageGuard guard = file.pin(static_cast<PageId>(page), rbf::Access::Once);
    // Only its own program knows what the page of a PagedFileManager holds.
    total += file.file().kind() == rbf::FileKind::Raw
                 ? PageSummary{.pages = 1, .used_bytes = file.page_size()}
                 : summary_of(guard.bytes());
  }
  return total;
}

std::vector<Part> dissect(rbf::FileAccess& file, const rbf::Schema& schema, PageId page) {
  const rbf::PageGuard guard = file.pin(page, rbf::Access::Once);
  const Bytes bytes = guard.bytes();
  if (rbf::type_of(bytes) == PageType::Overflow) return overflow_parts(bytes);
  if (rbf::type_of(bytes) == PageType::Directory)
    return with_gaps(directory_parts(file, guard), bytes.size(), 1);
  std::vector<Part> parts;
  rbf::view_data_page(bytes, [&](auto view) { add_frame(view, bytes, parts); });
  for (std::uint32_t slot = 0; slot < rbf::slot_count(bytes); ++slot) {
    if (const rbf::Cell cell = rbf::cell_at(bytes, SlotId{slot}))
      parts.push_back(cell_part(file, schema, guard, SlotId{slot}, cell));
  }
  return with_gaps(std::move(parts), bytes.size(),
                   rbf::type_of(bytes) == PageType::Fixed ? rbf::FixedPage(bytes).capacity() : 1);
}

std::vector<Part> dissect_node(rbf::FileAccess& file, std::span<const ix::KeyPart> parts,
                               PageId page) {
  const rbf::PageGuard guard = file.pin(page, rbf::Access::Once);
  const std::byte* bytes = guard.bytes().data();
  const auto page_or_none = [](PageId id) {
    return id == ix::kNoPage ? "none" : fmt::format("page {}", raw(id));
  };
  if (rbf::type_of(guard.bytes()) == PageType::RootPointer)
    return {{.kind = "header",
             .size = ix::BTree::KeyType::kEnd,
             .detail = fmt::format("root pointer; the root: {}; the first free page: {}",
                                   page_or_none(ix::BTree::Root::get(bytes)),
                                   page_or_none(ix::BTree::FirstFree::get(bytes)))}};
  if (rbf::type_of(guard.bytes()) == PageType::Free)
    return {{.kind = "header",
             .size = ix::BTree::NextFree::kEnd,
             .detail = "free page; the next: " + page_or_none(ix::BTree::NextFree::get(bytes))}};

  const ix::Node node(guard.bytes());
  const std::size_t header = ix::NodeFormat::kPrefixOffset + node.format().prefix_size;
  std::vector<Part> all{
      {.kind = "header",
       .size = header,
       .detail =
           node.is_leaf()
               ? fmt::format("leaf: {}; the next leaf: {}",
                             counted(node.count(), "entry", "entries"), page_or_none(node.link()))
               : fmt::format("inner node on level {}: {}; the first child: {}", node.level(),
                             counted(node.count(), "key"), page_or_none(node.link()))}};
  for (std::size_t i = 0; i < node.count(); ++i) {
    const Rid rid = node.rid(i);
    all.push_back(
        {.kind = "entry",
         .offset = header + (i * node.format().stride()),
         .size = node.format().stride(),
         .detail = entry_text(node, i, parts) +
                   (node.is_leaf() ? fmt::format(": the record at page {}, slot {}", raw(rid.page),
                                                 raw(rid.slot))
                                   : ", and from there on: " + page_or_none(node.child(i + 1))),
         .slot = static_cast<SlotId>(i)});
  }
  return all;
}

std::vector<Part> dissect_raw(rbf::FileAccess& file, PageId page) {
  constexpr std::size_t kLine = 16;
  const rbf::PageGuard guard = file.pin(page, rbf::Access::Once);
  std::vector<Part> parts;
  for (std::size_t offset = 0; offset < guard.bytes().size(); offset += kLine) {
    const Bytes line = guard.bytes().subspan(offset, kLine);
    if (std::ranges::count(line, std::byte{0}) == kLine) {
      if (parts.empty() || parts.back().kind != "zeros")
        parts.push_back({.kind = "zeros", .offset = offset});
      parts.back().size += kLine;
      continue;
    }
    std::string digits;
    std::string letters;
    for (const std::byte byte : line) {
      digits += fmt::format("{:02x} ", raw(byte));
      letters += raw(byte) >= ' ' && raw(byte) <= '~' ? static_cast<char>(byte) : '.';
    }
    parts.push_back(
        {.kind = "data", .offset = offset, .size = kLine, .detail = digits + ' ' + letters});
  }
  return parts;
}

std::string short_key(Bytes key, std::span<const ix::KeyPart> parts) {
  constexpr std::size_t kShown = 40;
  std::string text = printable(ix::key_text(key, parts));
  if (text.size() > kShown) text = text.substr(0, utf8_prefix(text.substr(0, kShown))) + "...";
  return text;
}

std::string entry_text(const ix::Node& node, std::size_t index,
                       std::span<const ix::KeyPart> parts) {
  Buffer key;
  node.append_key(index, key);
  return short_key(key, parts);
}

}  // namespace quire::inspect
