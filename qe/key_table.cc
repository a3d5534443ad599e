#include "qe/key_table.h"

#include "base/checksum.h"

namespace quire::qe {

// Most keys are one number, after a byte that is always the same.
std::uint32_t KeyTable::hash_of(Bytes key) {
  constexpr std::uint64_t kOddAndMixed = 0x9E3779B97F4A7C15;
  if (key.size() != 1 + sizeof(std::uint64_t)) return static_cast<std::uint32_t>(checksum(key));
  const auto fold = [](std::uint64_t bits) {
    const __uint128_t product = __uint128_t{bits} * kOddAndMixed;
    return static_cast<std::uint64_t>(product ^ (product >> 64));
  };
  return static_cast<std::uint32_t>(fold(fold(load<std::uint64_t>(&key[1]))));
}

void KeyTable::place(Slot slot) const {
  std::size_t at = slot.hash;
  while (slot_at(at).entry != kNone) ++at;
  slot_at(at) = slot;
}

// The last entry may pass the budget, and by any amount.
void KeyTable::make_room(std::size_t entry_size, std::size_t slots) {
  const std::size_t needed = end_ + entry_size + (slots * sizeof(Slot));
  if (needed <= room_.size()) return;
  room_.grow(needed <= os::ScratchMemory::kSmall
                 ? os::ScratchMemory::kSmall
                 : aligned(std::max(needed, budget_) + os::ScratchMemory::kSmall),
             end_, slot_count_ * sizeof(Slot));
}

KeyTable::Entry KeyTable::add_again(Bytes key, std::size_t payload_size) {
  const std::size_t size = size_of(key.size(), payload_size);
  make_room(size, slot_count_);
  std::byte* start = room_.data() + end_;
  KeySize::set(start, key.size());
  PayloadSize::set(start, payload_size);
  copy_bytes(start + kHeaderSize, key);
  return static_cast<Entry>(std::exchange(end_, end_ + size));
}

KeyTable::Entry KeyTable::add(Bytes key, std::size_t payload_size) {
  const Entry added = add_again(key, payload_size);
  const std::size_t slots = slots_for(++count_);
  if (slots == slot_count_) {
    place({.hash = hash_, .entry = added});
    return added;
  }
  // The new slots take the place of the old, and are filled from the first entry of each key.
  make_room(0, slots);
  slot_count_ = slots;
  std::uninitialized_fill_n(&slot_at(0), slots, Slot());
  for (Entry entry = 0; entry != end(); entry = after(entry)) {
    if (find(this->key(entry)) == kNone) place({.hash = hash_, .entry = entry});
  }
  return added;
}

void KeyTable::clear() { end_ = slot_count_ = count_ = 0; }

}  // namespace quire::qe
