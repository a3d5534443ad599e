// The hash table of grouping, "distinct" and joins. Its entries lie one after another, so a hit
// costs two cache misses: the slot, and the entry.
//
//   the room:  | entry | entry | ... free ... | slots |
//   an entry:  | key size u32 | payload size u32 | key | padding to 8 | payload | padding to 8 |
#pragma once

#include "base/os/memory.h"

namespace quire::qe {

class KeyTable {
 public:
  // Where an entry starts. They run from 0 up to end(), in the order they were added.
  using Entry = std::uint32_t;
  static constexpr Entry kNone = UINT32_MAX;

  explicit KeyTable(std::size_t memory_budget)
      : budget_(std::min<std::size_t>(memory_budget, INT32_MAX)) {}

  Entry find(Bytes key) {
    hash_ = hash_of(key);
    if (slot_count_ == 0) return kNone;
    for (std::size_t at = hash_;; ++at) {
      const Slot slot = slot_at(at);
      if (slot.entry == kNone || (slot.hash == hash_ && equal_bytes(this->key(slot.entry), key)))
        return slot.entry;
    }
  }
  // Two hints, to be given some time apart, that find(key) is coming.
  [[gnu::always_inline]] void prefetch_slot(Bytes key) const {
    __builtin_prefetch(&slot_at(hash_of(key)));
  }
  [[gnu::always_inline]] void prefetch_entry(Bytes key) const {
    const Entry entry = slot_at(hash_of(key)).entry;
    if (entry == kNone) return;
    __builtin_prefetch(room_.data() + entry);
    __builtin_prefetch(room_.data() + entry + kCacheLine);
  }
  // Whether it is too large for the processor's cache, so that they help.
  bool is_large() const { return end_ > 256 * kKiB; }

  // For the key that find() has just missed.
  Entry add(Bytes key, std::size_t payload_size);
  // For a key that it has already. find() goes on giving the first.
  Entry add_again(Bytes key, std::size_t payload_size);

  Bytes key(Entry entry) const {
    return {room_.data() + entry + kHeaderSize, KeySize::get(room_.data() + entry)};
  }
  // It is aligned for any number, and stays put until the next entry is added.
  MutableBytes payload(Entry entry) {
    std::byte* start = room_.data() + entry;
    return {start + kHeaderSize + aligned(KeySize::get(start)), PayloadSize::get(start)};
  }
  Entry after(Entry entry) {
    return static_cast<Entry>(entry + size_of(key(entry).size(), payload(entry).size()));
  }
  Entry end() const { return static_cast<Entry>(end_); }

  // With `more` bytes that are held elsewhere. An empty table is never full.
  bool is_full(std::size_t more = 0) const {
    return end_ > 0 && end_ + (slots_for(count_ + 1) * sizeof(Slot)) + more > budget_;
  }
  void clear();

 private:
  struct Slot {
    std::uint32_t hash = 0;
    Entry entry = kNone;
  };
  using KeySize = Field<std::uint32_t, 0>;
  using PayloadSize = Field<std::uint32_t, 4>;
  static constexpr std::size_t kFewSlots = 16;
  static constexpr std::size_t kHeaderSize = PayloadSize::kEnd;

  static std::uint32_t hash_of(Bytes key);
  static std::size_t aligned(std::size_t size) { return (size + 7) & ~std::size_t{7}; }
  static std::size_t size_of(std::size_t key, std::size_t payload) {
    return kHeaderSize + aligned(key) + aligned(payload);
  }
  std::size_t slots_for(std::size_t count) const {
    return count > slot_count_ / 4 * 3 ? std::max(kFewSlots, 2 * slot_count_) : slot_count_;
  }
  // They are a power of two, and are probed in a row.
  Slot& slot_at(std::size_t at) const {
    return reinterpret_cast<Slot*>(room_.data() + room_.size() -
                                   (slot_count_ * sizeof(Slot)))[at & (slot_count_ - 1)];
  }
  void make_room(std::size_t entry_size, std::size_t slots);
  void place(Slot slot) const;

  std::size_t budget_;
  os::ScratchMemory room_;
  std::size_t end_ = 0;
  std::size_t slot_count_ = 0;
  std::size_t count_ = 0;   // Of the slots, those in use.
  std::uint32_t hash_ = 0;  // Of the last key that was looked for.
};

}  // namespace quire::qe
