#include "qe/hash/key_table.h"

namespace quire::qe {

void KeyTable::prefetch(const BatchKeys& keys, Selection rows) const {
  constexpr std::size_t kFitsCache = 256 * kKiB;
  if (end_ <= kFitsCache) return;
  for (const std::size_t row : rows) __builtin_prefetch(&slot_at(keys.hashed(row).hash));
  for (const std::size_t row : rows) {
    const std::uint32_t hash = keys.hashed(row).hash;
    const Slot slot = slot_at(hash);
    __builtin_prefetch(room_.data() + (slot.hash == hash && slot.entry != kNone ? slot.entry : 0));
  }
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

KeyTable::Entry KeyTable::add(HashedKey key, std::size_t payload_size) {
  const Entry added = add_again(key.bytes, payload_size);
  const std::size_t slots = slots_for(++count_);
  if (slots == slot_count_) {
    place({.hash = key.hash, .entry = added});
    return added;
  }
  // The new slots take the place of the old, and are filled from the first entry of each key.
  make_room(0, slots);
  slot_count_ = slots;
  std::uninitialized_fill_n(&slot_at(0), slots, Slot());
  for (Entry entry = 0; entry != end(); entry = after(entry)) {
    const HashedKey old(this->key(entry));
    if (find(old) == kNone) place({.hash = old.hash, .entry = entry});
  }
  return added;
}

void KeyTable::clear() { end_ = slot_count_ = count_ = 0; }

}  // namespace quire::qe
