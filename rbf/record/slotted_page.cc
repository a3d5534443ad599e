#include "rbf/record/slotted_page.h"

namespace quire::rbf {

bool SlottedPage::is_sound() const {
  const std::size_t end = CellsEnd::get(page_.data());
  if (end < kHeaderSize || end + (slot_count() * kSlotSize) > page_.size()) return false;
  std::size_t live = 0;
  std::size_t empty = 0;
  for (std::uint32_t slot = 0; slot < slot_count(); ++slot) {
    const auto entry = load<std::uint32_t>(page_.data() + slot_offset(page_.size(), SlotId{slot}));
    if (entry == 0) {
      ++empty;
      continue;
    }
    const std::size_t offset = entry & kMask;
    const std::size_t space = space_for((entry >> kSizeShift) & kMask);
    if (offset < kHeaderSize || offset + space > end || !cell(SlotId{slot}).is_sound())
      return false;
    live += space;
  }
  return live == LiveBytes::get(page_.data()) && live <= end - kHeaderSize &&
         empty == EmptySlots::get(page_.data());
}

void SlottedPageEditor::format(MutableBytes page) {
  format_page(page, PageType::Slotted);
  CellsEnd::set(page.data(), kHeaderSize);
}

SlotId SlottedPageEditor::insert(Cell cell) {
  std::byte* header = bytes_.data();
  auto slot = static_cast<std::uint32_t>(slot_count());
  if (EmptySlots::get(header) > 0) {
    for (slot = 0; this->cell(SlotId{slot});) ++slot;
    EmptySlots::set(header, EmptySlots::get(header) - 1);
  }
  place(SlotId{slot}, std::max<std::size_t>(slot_count(), slot + 1), cell);
  return SlotId{slot};
}

void SlottedPageEditor::replace(SlotId slot, Cell cell) {
  const Bytes old = this->cell(slot).bytes;
  clear(slot);
  if (space_for(cell.bytes.size()) <= space_for(old.size())) {
    set_slot(slot, static_cast<std::size_t>(old.data() - bytes_.data()), cell);
  } else {
    place(slot, slot_count(), cell);
  }
}

// Empty slots at the end of the directory are given back to the free space.
void SlottedPageEditor::erase(SlotId slot) {
  clear(slot);
  std::size_t slots = slot_count();
  std::size_t empty = EmptySlots::get(bytes_.data()) + 1;
  for (; slots > 0 && !cell(static_cast<SlotId>(slots - 1)); --slots) --empty;
  SlotCount::set(bytes_.data(), slots);
  EmptySlots::set(bytes_.data(), empty);
}

void SlottedPageEditor::clear(SlotId slot) {
  LiveBytes::set(bytes_.data(), LiveBytes::get(bytes_.data()) - space_for(cell(slot).bytes.size()));
  store<std::uint32_t>(&bytes_[slot_offset(bytes_.size(), slot)], 0);
}

void SlottedPageEditor::set_slot(SlotId slot, std::size_t offset, Cell cell) {
  copy_bytes(&bytes_[offset], cell.bytes);
  const std::size_t entry =
      offset | (cell.bytes.size() << kSizeShift) | (std::size_t{raw(cell.kind)} << kKindShift);
  store<std::uint32_t>(&bytes_[slot_offset(bytes_.size(), slot)],
                       static_cast<std::uint32_t>(entry));
  LiveBytes::set(bytes_.data(), LiveBytes::get(bytes_.data()) + space_for(cell.bytes.size()));
}

// Puts the cell after all others, on a page that is to have `slots` slots.
void SlottedPageEditor::place(SlotId slot, std::size_t slots, Cell cell) {
  const std::size_t space = space_for(cell.bytes.size());
  if (CellsEnd::get(bytes_.data()) + space + (slots * kSlotSize) > bytes_.size()) compact();
  const std::size_t offset = CellsEnd::get(bytes_.data());
  CellsEnd::set(bytes_.data(), offset + space);
  SlotCount::set(bytes_.data(), slots);
  set_slot(slot, offset, cell);
}

// Moves the cells together, so that the holes between them join the free space.
void SlottedPageEditor::compact() {
  std::array<std::byte, kMaxPageSize> copy;
  copy_bytes(copy.data(), bytes_);
  const SlottedPage before(Bytes(copy).first(bytes_.size()));
  LiveBytes::set(bytes_.data(), 0);
  for (std::uint32_t slot = 0; slot < slot_count(); ++slot) {
    if (const Cell cell = before.cell(SlotId{slot}))
      set_slot(SlotId{slot}, kHeaderSize + LiveBytes::get(bytes_.data()), cell);
  }
  CellsEnd::set(bytes_.data(), kHeaderSize + LiveBytes::get(bytes_.data()));
}

}  // namespace quire::rbf
