#include "rbf/record/fixed_page.h"

namespace quire::rbf {

bool FixedPage::is_sound() const {
  if (capacity() < kPointerSize || capacity() > max_cell(page_.size()) ||
      slot_count() != slots_for(page_.size(), capacity()))
    return false;
  std::size_t taken = 0;
  for (std::uint32_t slot = 0; slot < slot_count(); ++slot) {
    if (!is_taken(SlotId{slot})) continue;
    const Cell found = cell(SlotId{slot});
    if (!found.is_sound() || found.bytes.size() > capacity()) return false;
    ++taken;
  }
  return taken == cell_count();
}

void FixedPageEditor::format(MutableBytes page, std::size_t capacity) {
  format_page(page, PageType::Fixed);
  Capacity::set(page.data(), capacity);
  SlotCount::set(page.data(), slots_for(page.size(), capacity));
}

SlotId FixedPageEditor::insert(Cell cell) {
  std::size_t byte = 0;
  while (bitmap()[byte] == std::byte{0xFF}) ++byte;
  const auto slot = static_cast<SlotId>(
      (8 * byte) + static_cast<std::size_t>(std::countr_one(raw(bitmap()[byte]))));
  flip(slot, +1);
  replace(slot, cell);
  return slot;
}

void FixedPageEditor::replace(SlotId slot, Cell cell) {
  std::byte* at = &bytes_[slot_offset(slot)];
  store<std::uint16_t>(at, static_cast<std::uint16_t>(cell.bytes.size() |
                                                      (std::size_t{raw(cell.kind)} << kKindShift)));
  copy_bytes(at + kTagSize, cell.bytes);
}

void FixedPageEditor::flip(SlotId slot, int change) {
  bytes_[kHeaderSize + (raw(slot) / 8)] ^= bit_of(slot);
  Taken::set(bytes_.data(), Taken::get(bytes_.data()) + change);
}

}  // namespace quire::rbf
