#include "rbf/log/log_entry.h"

#include <array>

#include "rbf/file/file_header.h"

namespace quire::rbf {
namespace {

enum class EntryKind : std::uint8_t { File = 1, Page = 2 };
constexpr std::uint8_t kRemovable = 1;
constexpr std::uint8_t kCreated = 2;
constexpr std::uint8_t kDropped = 4;
constexpr std::uint8_t kFormat2Flag = 8;  // A file of format 3 has both of these flags.
constexpr std::uint8_t kFormat3Flag = 16;

// Pages are compared a word at a time, and unchanged stretches are skipped many at a time.
constexpr std::size_t kWord = 8;

bool same_word(Bytes a, Bytes b, std::size_t at) {
  return load<std::uint64_t>(&a[at]) == load<std::uint64_t>(&b[at]);
}

bool same_line(Bytes a, Bytes b, std::size_t at) {
  std::uint64_t difference = 0;
  for (std::size_t i = 0; i < kCacheLine; i += kWord) {
    difference |= load<std::uint64_t>(&a[at + i]) ^ load<std::uint64_t>(&b[at + i]);
  }
  return difference == 0;
}

std::size_t next_change(Bytes before, Bytes after, std::size_t at) {
  for (; at % kCacheLine != 0; at += kWord) {
    if (!same_word(before, after, at)) return at;
  }
  constexpr std::size_t kStretch = 8 * kCacheLine;
  while (at + kStretch <= after.size() && std::memcmp(&before[at], &after[at], kStretch) == 0)
    at += kStretch;
  while (at < after.size() && same_line(before, after, at)) at += kCacheLine;
  while (at < after.size() && same_word(before, after, at)) at += kWord;
  return at;
}

}  // namespace

void append_file_entry(Buffer& out, const FileEntry& entry) {
  out.put<EntryKind>(EntryKind::File);
  out.put<std::uint8_t>((entry.removable ? kRemovable : 0) | (entry.created ? kCreated : 0) |
                        (entry.dropped ? kDropped : 0) |
                        (entry.format_version >= kFormat2 ? kFormat2Flag : 0) |
                        (entry.format_version >= kFormat3 ? kFormat3Flag : 0));
  out.put<std::uint64_t>(entry.identity);
  out.put<std::uint64_t>(entry.page_count);
  out.put<std::uint8_t>(static_cast<std::uint8_t>(entry.name.size()));
  out.append(bytes_of(entry.name));
}

void append_page_entry(Buffer& out, PageId page, Bytes before, Bytes after) {
  static constexpr std::array<std::byte, kMaxPageSize> kZeros{};
  out.put<EntryKind>(EntryKind::Page);
  out.put<std::uint8_t>(before.empty() ? 1 : 0);
  out.put<PageId>(page);
  if (before.empty()) before = kZeros;
  for (std::size_t start = next_change(before, after, 0); start < after.size();) {
    std::size_t end = start + kWord;
    while (end < after.size() && !same_word(before, after, end)) end += kWord;
    out.put<std::uint16_t>(static_cast<std::uint16_t>(end - start));
    out.put<std::uint16_t>(static_cast<std::uint16_t>(start));
    out.append(after.subspan(start, end - start));
    start = next_change(before, after, end);
  }
  out.put<std::uint16_t>(0);
}

void PageEntry::apply_to(MutableBytes bytes) const {
  for_each_range([&](std::size_t offset, Bytes range) { copy_bytes(&bytes[offset], range); });
}

std::variant<std::monostate, FileEntry, PageEntry> read_entry(ByteReader& reader,
                                                              std::size_t page_size) {
  const auto kind = reader.get<EntryKind>();
  const auto flags = reader.get<std::uint8_t>();
  if (kind == EntryKind::File) {
    const FileEntry entry{.identity = reader.get<std::uint64_t>(),
                          .page_count = reader.get<std::uint64_t>(),
                          .name = text_of(reader.take(reader.get<std::uint8_t>())),
                          .removable = (flags & kRemovable) != 0,
                          .created = (flags & kCreated) != 0,
                          .dropped = (flags & kDropped) != 0,
                          .format_version = (flags & kFormat3Flag) != 0   ? kFormat3
                                            : (flags & kFormat2Flag) != 0 ? kFormat2
                                                                          : kFormat1};
    if (!reader.ok() || entry.page_count > kMaxPages || !is_file_name(entry.name)) return {};
    return entry;
  }
  if (kind != EntryKind::Page) return {};
  const auto page = reader.get<PageId>();
  ByteReader start = reader;
  std::size_t size = 0;
  while (const std::size_t length = reader.get<std::uint16_t>()) {
    if (reader.get<std::uint16_t>() + length > page_size) return {};
    size += (2 * sizeof(std::uint16_t)) + reader.take(length).size();
  }
  if (!reader.ok()) return {};
  return PageEntry{.page = page, .fresh = flags != 0, .ranges = start.take(size)};
}

}  // namespace quire::rbf
