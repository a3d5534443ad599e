// What the records of the write-ahead log say. The logging is physical: it gives bytes of pages,
// and knows nothing of rows or keys. A record's body is a series of entries:
//
//   file:  | 1 | flags u8 | identity u64 | page count u64 | name length u8 | name |
//   page:  | 2 | fresh u8 | page u32 | (length u16 | offset u16 | bytes)... | 0 u16 |
//
// A page entry belongs to the file entry before it. It gives the bytes that changed, the page's new
// checksum among them. A fresh page, which is one that the commit appended, starts from zeros.
//
// A page that a crash has torn needs no whole image in the log. Each of its bytes is either one
// that no commit since the checkpoint has changed, and so is right, or one that replay overwrites.
//
// To change an int at offset 24 of page 1 from 7 to 9, a commit logs the file's entry and then:
//
//   | 2 | 0 | page 1 | 8 bytes at 0: the checksum | 8 bytes at 24: the word that has the int | 0 |
#pragma once

#include <string>
#include <variant>

#include "base/bytes.h"
#include "quire/types.h"

namespace quire::rbf {

struct FileEntry {
  std::uint64_t identity = 0;
  std::uint64_t page_count = 0;
  std::string_view name;
  bool removable = false;
  bool created = false;
  bool dropped = false;
  std::uint32_t format_version = 1;
};

struct PageEntry {
  PageId page{};
  bool fresh = false;
  Bytes ranges;

  // Calls visit(offset, bytes) for each stretch of the page that changes.
  template <class Visit>
  void for_each_range(const Visit& visit) const {
    for (ByteReader reader(ranges); !reader.done();) {
      const auto length = reader.get<std::uint16_t>();
      const auto offset = reader.get<std::uint16_t>();
      visit(offset, reader.take(length));
    }
  }
  void apply_to(MutableBytes bytes) const;
};

void append_file_entry(Buffer& out, const FileEntry& entry);
// Logs the difference between two versions of a page. `before` is empty for a fresh page.
void append_page_entry(Buffer& out, PageId page, Bytes before, Bytes after);

// Returns std::monostate if the entry is malformed.
std::variant<std::monostate, FileEntry, PageEntry> read_entry(ByteReader& reader,
                                                              std::size_t page_size);

}  // namespace quire::rbf
