// A page for fixed-length records: an array of equal slots, and a bitmap of which are taken. A
// slot's place follows from its number, so the page needs no slot directory and no compaction.
//
//   | header | bitmap | slot 0 | slot 1 | ... |
//
//   header:  | checksum | type | . | slots u16 | slot capacity u16 | taken u16 |
//   bitmap:  slot n is bit n % 8 of byte n / 8, counting from the least significant
//   slot:    | u16 of size (bits 0-13) and kind (14-15) | cell, padded to the capacity |
//
// Each page records its own capacity. After a column is added, new pages have wider slots, and an
// old row that grows is forwarded to one.
#pragma once

#include "rbf/record/cell.h"

namespace quire::rbf {

// FixedPage reads such a page. Its functions mean what SlottedPage's do.
class FixedPage {
 public:
  static constexpr std::size_t kHeaderSize = 16;
  static constexpr std::size_t kTagSize = 2;
  static constexpr std::size_t max_cell(std::size_t page_size) {
    return std::min<std::size_t>(page_size - kHeaderSize - 1 - kTagSize, kSizeMask);
  }

  explicit FixedPage(Bytes page) : page_(page) {}

  bool is_sound() const;
  std::size_t slot_count() const { return SlotCount::get(page_.data()); }
  std::size_t cell_count() const { return Taken::get(page_.data()); }
  // Returns the size of the largest cell that a slot of this page holds.
  std::size_t capacity() const { return Capacity::get(page_.data()); }
  std::size_t free_bytes() const { return (slot_count() - cell_count()) * (kTagSize + capacity()); }
  std::size_t room() const { return cell_count() < slot_count() ? capacity() : 0; }
  bool can_replace(SlotId /*slot*/, std::size_t size) const { return size <= capacity(); }
  Bytes bitmap() const { return page_.subspan(kHeaderSize, (slot_count() + 7) / 8); }

  // Returns an empty cell for a slot that is free, or that the page does not have.
  Cell cell(SlotId slot) const {
    if (raw(slot) >= slot_count() || !is_taken(slot)) return {};
    const std::byte* at = page_.data() + slot_offset(slot);
    const auto tag = load<std::uint16_t>(at);
    return {.kind = static_cast<CellKind>(tag >> kKindShift),
            .bytes = {at + kTagSize, tag & kSizeMask}};
  }

 protected:
  using SlotCount = Field<std::uint16_t, 10>;
  using Capacity = Field<std::uint16_t, 12>;
  using Taken = Field<std::uint16_t, 14>;
  static constexpr std::size_t kSizeMask = 0x3FFF;
  static constexpr int kKindShift = 14;

  static std::size_t slots_for(std::size_t page_size, std::size_t capacity) {
    return 8 * (page_size - kHeaderSize) / ((8 * (kTagSize + capacity)) + 1);
  }
  static std::byte bit_of(SlotId slot) { return std::byte{1} << (raw(slot) % 8); }
  bool is_taken(SlotId slot) const {
    return (bitmap()[raw(slot) / 8] & bit_of(slot)) != std::byte{0};
  }
  std::size_t slot_offset(SlotId slot) const {
    return kHeaderSize + bitmap().size() + (raw(slot) * (kTagSize + capacity()));
  }

 private:
  Bytes page_;
};

// FixedPageEditor changes such a page.
class FixedPageEditor : public FixedPage {
 public:
  static void format(MutableBytes page, std::size_t capacity);

  explicit FixedPageEditor(MutableBytes page) : FixedPage(page), bytes_(page) {}

  // Puts the cell into the first free slot. The caller must have checked room().
  SlotId insert(Cell cell);
  // The caller must have checked can_replace().
  void replace(SlotId slot, Cell cell);
  void erase(SlotId slot) { flip(slot, -1); }

 private:
  // Flips the slot's bit, and adds `change` to the count of taken slots.
  void flip(SlotId slot, int change);

  MutableBytes bytes_;
};

}  // namespace quire::rbf
