#include "qe/key_table.h"

#include "base/checksum.h"

namespace quire::qe {

std::byte* KeyTable::find(Bytes key) {
  hash_ = static_cast<std::uint32_t>(checksum(key));
  if (slots_.empty()) return nullptr;
  for (std::size_t at = hash_;; ++at) {
    const Slot slot = slots_[at & (slots_.size() - 1)];
    if (slot.offset == kFree) return nullptr;
    if (slot.hash == hash_ && equal_bytes(key_at(slot.offset), key))
      return payload_at(slot.offset).data();
  }
}

void KeyTable::place(Slot slot) {
  std::size_t at = slot.hash;
  while (slots_[at & (slots_.size() - 1)].offset != kFree) ++at;
  slots_[at & (slots_.size() - 1)] = slot;
}

std::byte* KeyTable::add(Bytes key, std::size_t payload_size) {
  constexpr std::size_t kFewSlots = 16;
  constexpr std::size_t kSmall = 64 * kKiB;
  if (++count_ > slots_.size() / 4 * 3) {
    const std::size_t more = std::max(kFewSlots, 2 * slots_.size());
    for (const Slot slot : std::exchange(slots_, std::vector<Slot>(more))) {
      if (slot.offset != kFree) place(slot);
    }
  }
  // Memory costs nothing until it is touched, and growing by copies would touch twice as much.
  const std::size_t offset = entries_.size();
  if (offset > kSmall) entries_.reserve(budget_);
  std::byte* entry =
      entries_.extend(PayloadSize::kEnd + aligned(key.size()) + aligned(payload_size));
  KeySize::set(entry, key.size());
  PayloadSize::set(entry, payload_size);
  copy_bytes(entry + PayloadSize::kEnd, key);
  place({.hash = hash_, .offset = static_cast<std::uint32_t>(offset)});
  return payload_at(offset).data();
}

void KeyTable::clear() {
  entries_.clear();
  slots_.clear();
  count_ = 0;
}

}  // namespace quire::qe
