// A cell is what one slot of a heap file's page holds: usually a record, and otherwise a pointer to
// where the record is. Both page layouts (slotted_page.h, fixed_page.h) store cells.
#pragma once

#include "rbf/record/page_type.h"

namespace quire::rbf {

enum class CellKind : std::uint8_t {
  // The cell is the record itself.
  Record = 0,
  // The record outgrew this page, and the cell is a forwarding pointer: | page u32 | slot u32 |
  Forward = 1,
  // The cell is a record that a forwarding pointer leads to. Its RID is the pointer's, so scans
  // skip it here. It never becomes a forwarding pointer itself.
  Moved = 2,
  // The record is on a chain of overflow pages: | first page u32 | size u32 | ...
  Overflow = 3,
};

// No cell gets less room than a pointer needs, so any record can become one in place.
inline constexpr std::size_t kPointerSize = 8;

struct Cell {
  CellKind kind = CellKind::Record;
  Bytes bytes;  // No bytes for an empty slot.

  explicit operator bool() const { return !bytes.empty(); }
  friend bool operator==(Cell a, Cell b) {
    return a.kind == b.kind && equal_bytes(a.bytes, b.bytes);
  }
  // Returns true if the cell's size is possible for its kind.
  bool is_sound() const {
    if (kind == CellKind::Forward) return bytes.size() == kPointerSize;
    return bytes.size() >= (kind == CellKind::Overflow ? kPointerSize : 1);
  }
};

// Returns the space that a cell of that size takes on a page.
constexpr std::size_t space_for(std::size_t cell_size) { return std::max(cell_size, kPointerSize); }

}  // namespace quire::rbf
