// The bytes of a B+ tree node. This is tuning: node.h says what a node holds, and can be read
// without knowing how that is stored.
//
//   | header | hints | prefix | slot 0 | slot 1 | ... free ... | cell 1 | cell 0 | 8 spare bytes |
//
//   header:  | checksum | type | level u8 | count u16 | link u32 | prefix size u16 |
//            | suffix size u16 | page bytes u8 | slot bytes u8 | cells start u16 | dead bytes u16 |
// The slots and cells are the node's own, and differ from those of a data page. "Page bytes" and
// "slot bytes" are the widths of the two parts of each RID.
//
// The layout follows "B-Trees Are Back" (Müller, Benson and Leis, SIGMOD 2025):
// - Prefix compression: the prefix that all keys share is stored once. Entries hold the rest of
//   their key, the suffix.
// - Heads: a slot starts with the suffix's first four bytes as a number, which decides most
//   comparisons. The bytes after those are the tail.
// - Hints: 16 evenly spaced heads are repeated at the front, and narrow a search to a few cache
//   lines.
// - Dense nodes: if all suffixes have one size, each entry lies in its slot, with no cell.
//
// So "textbook", "textile" and "texture" have the prefix "text", and the heads "book", "ile" and
// "ure". A search for "textual" compares "ual" with those as numbers, and reads no cell.
//
//   dense slot:  | head u32 | suffix from its fifth byte | RID | child u32 |
//   any other:   | head u32 | cell offset u16 | suffix size u16 |
//   its cell:    | suffix | RID | child u32 |
//
// Only an inner node has the child. RIDs are packed: their page and slot numbers get only as many
// bytes as the node's largest need. The spare bytes let either be read with one load of fixed size.
#pragma once

#include "base/bytes.h"
#include "quire/types.h"

namespace quire::ix {

// A NodeFormat has the choices that one node has made within that layout.
struct NodeFormat {
  static constexpr std::size_t kHints = 16;
  static constexpr std::size_t kHintsOffset = 32;
  static constexpr std::size_t kPrefixOffset = kHintsOffset + (4 * kHints);
  static constexpr std::size_t kSpareBytes = 8;
  static constexpr std::size_t kHeadSize = 4;
  static constexpr std::size_t kSlotSize = 8;  // In a node that is not dense.
  static constexpr std::size_t kVaries = 0xFFFF;

  std::size_t level = 0;
  std::size_t prefix_size = 0;
  std::size_t suffix_size = kVaries;
  std::size_t page_bytes = 0;  // The width of a packed RID's page number.
  std::size_t slot_bytes = 0;  // The width of its slot number.

  // Returns the bytes that a page has for the prefix, the slots and the cells.
  static std::size_t capacity(std::size_t page_size) {
    return page_size - kPrefixOffset - kSpareBytes;
  }
  bool dense() const { return suffix_size != kVaries; }
  // An entry's value is what follows its key: the RID and, in an inner node, the child.
  std::size_t value_size() const {
    return page_bytes + slot_bytes + (level > 0 ? sizeof(PageId) : 0);
  }
  // Returns the distance from one slot to the next.
  std::size_t stride() const {
    return dense() ? std::max(suffix_size, kHeadSize) + value_size() : kSlotSize;
  }
};

}  // namespace quire::ix
