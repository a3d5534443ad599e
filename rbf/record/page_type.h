// Every page of a heap file or a B+ tree starts with this header, which says what kind it is.
//
//   | checksum u64 | type u8 | ...
#pragma once

#include "rbf/file/paged_file.h"

namespace quire::rbf {

enum class PageType : std::uint8_t {
  // A heap file has these kinds of page.
  Directory = 1,
  Slotted = 2,
  Fixed = 3,
  Overflow = 4,
  // A B+ tree has these.
  RootPointer = 5,
  Node = 6,
  Free = 7,
};

using PageTypeField = Field<PageType, PageChecksum::kEnd>;

inline PageType type_of(Bytes page) { return PageTypeField::get(page.data()); }

// Clears the page, and gives it a type.
inline void format_page(MutableBytes page, PageType type) {
  std::memset(page.data(), 0, page.size());
  PageTypeField::set(page.data(), type);
}

}  // namespace quire::rbf
