// A slotted page holds variable-length records. The records (cells, see cell.h) grow up from the
// header. The slot directory, which says where each one is, grows down from the end.
//
//   | header | cell 0 | cell 1 | ... free ... | slot 1 | slot 0 |
//
//   header:  | checksum | type | . | slots u16 | cells end u16 | live bytes u16 | empty slots u16 |
//   slot:    u32 of offset (bits 0-14), size (15-29) and kind (30-31); zero if empty
//
// A slot keeps its number for life, so a RID survives compaction. Holes are closed when their
// space is needed, not when they appear. Compaction rewrites the cells in the order of their slots.
//
//   B is deleted           | A | ....... | C | free |     slots: A, empty, C
//   D fits the free space  | A | ....... | C | D    |     slots: A, D, C
//   E fits only the hole   | A | D | C | E  | free  |     slots: A, D, C, E
#pragma once

#include "rbf/record/cell.h"

namespace quire::rbf {

// SlottedPage reads such a page.
class SlottedPage {
 public:
  static constexpr std::size_t kHeaderSize = 18;
  static constexpr std::size_t kSlotSize = 4;
  // Returns the size of the largest cell that an empty page holds.
  static constexpr std::size_t max_cell(std::size_t page_size) {
    return page_size - kHeaderSize - kSlotSize;
  }

  explicit SlottedPage(Bytes page) : page_(page) {}

  // Returns true if the counts agree and every cell lies on the page, so that it is safe to read.
  bool is_sound() const;
  std::size_t slot_count() const { return SlotCount::get(page_.data()); }
  std::size_t cell_count() const { return slot_count() - EmptySlots::get(page_.data()); }
  // Returns the unused bytes, holes between cells included.
  std::size_t free_bytes() const {
    return page_.size() - kHeaderSize - (slot_count() * kSlotSize) - LiveBytes::get(page_.data());
  }
  // Returns the most space that insert() can give a cell.
  std::size_t room() const {
    const std::size_t slot = EmptySlots::get(page_.data()) > 0 ? 0 : kSlotSize;
    return std::max(free_bytes(), slot) - slot;
  }
  bool can_replace(SlotId slot, std::size_t size) const {
    return space_for(size) <= free_bytes() + space_for(cell(slot).bytes.size());
  }

  // Returns an empty cell for a slot that is empty, or that the page does not have.
  Cell cell(SlotId slot) const {
    if (raw(slot) >= slot_count()) return {};
    const auto entry = load<std::uint32_t>(page_.data() + slot_offset(page_.size(), slot));
    return {.kind = static_cast<CellKind>(entry >> kKindShift),
            .bytes = {page_.data() + (entry & kMask), (entry >> kSizeShift) & kMask}};
  }

  static std::size_t slot_offset(std::size_t page_size, SlotId slot) {
    return page_size - ((raw(slot) + std::size_t{1}) * kSlotSize);
  }

 protected:
  using SlotCount = Field<std::uint16_t, 10>;
  using CellsEnd = Field<std::uint16_t, 12>;
  using LiveBytes = Field<std::uint16_t, 14>;
  using EmptySlots = Field<std::uint16_t, 16>;
  static constexpr std::uint32_t kMask = 0x7FFF;
  static constexpr int kSizeShift = 15;
  static constexpr int kKindShift = 30;

 private:
  Bytes page_;
};

// SlottedPageEditor changes such a page.
class SlottedPageEditor : public SlottedPage {
 public:
  static void format(MutableBytes page);

  explicit SlottedPageEditor(MutableBytes page) : SlottedPage(page), bytes_(page) {}

  // Puts the cell into the first empty slot, or a new one. The caller must have checked room().
  SlotId insert(Cell cell);
  // The caller must have checked can_replace().
  void replace(SlotId slot, Cell cell);
  void erase(SlotId slot);

 private:
  void set_slot(SlotId slot, std::size_t offset, Cell cell);
  void clear(SlotId slot);
  void place(SlotId slot, std::size_t slots, Cell cell);
  void compact();

  MutableBytes bytes_;
};

}  // namespace quire::rbf
