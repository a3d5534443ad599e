// What a slot holds, in either page layout.
#pragma once

#include "rbf/record/page_type.h"

namespace quire::rbf {

enum class CellKind : std::uint8_t {
  Record = 0,
  Forward = 1,  // | page u32 | slot u32 |         The record outgrew this page, and is there.
  Moved = 2,    // A record whose RID is a Forward's. Scans pass it by, and it is never moved twice.
  Overflow = 3,  // | first page u32 | size u32 | ...   The record is on a chain of overflow pages.
};

// No cell gets less room than a pointer needs, so any record can become one in place.
inline constexpr std::size_t kPointerSize = 8;

struct Cell {
  CellKind kind = CellKind::Record;
  Bytes bytes;  // Empty if the slot is.

  explicit operator bool() const { return !bytes.empty(); }
  friend bool operator==(Cell a, Cell b) {
    return a.kind == b.kind && equal_bytes(a.bytes, b.bytes);
  }
  bool is_sound() const {
    if (kind == CellKind::Forward) return bytes.size() == kPointerSize;
    return bytes.size() >= (kind == CellKind::Overflow ? kPointerSize : 1);
  }
};

constexpr std::size_t space_for(std::size_t cell_size) { return std::max(cell_size, kPointerSize); }

}  // namespace quire::rbf
