// The hash table of grouping, "distinct" and joins. Its entries lie one after another, so a hit
// costs two cache misses: the slot, and the entry.
//
//   the room:  | entry | entry | ... free ... | slots |
//   an entry:  | key size u32 | payload size u32 | key | padding to 8 | payload | padding to 8 |
#pragma once

#include "base/os/memory.h"
#include "qe/hash/batch_keys.h"

namespace quire::qe {

class KeyTable {
 public:
  // An Entry is the offset where an entry starts. They run from 0 up to end(), in the order they
  // were added.
  using Entry = std::uint32_t;
  static constexpr Entry kNone = UINT32_MAX;

  explicit KeyTable(std::size_t memory_budget)
      : budget_(std::min<std::size_t>(memory_budget, INT32_MAX)) {}

  // Returns the first entry that has the key, or kNone.
  Entry find(HashedKey key) const {
    if (slot_count_ == 0) return kNone;
    for (std::size_t at = key.hash;; ++at) {
      const Slot slot = slot_at(at);
      if (slot.entry == kNone ||
          (slot.hash == key.hash && equal_bytes(this->key(slot.entry), key.bytes)))
        return slot.entry;
    }
  }
  // Tuning: in a large table each find() costs two cache misses. This lets those of many overlap.
  void prefetch(const BatchKeys& keys, Selection rows) const;

  // add() is for a key that the table does not have yet.
  Entry add(HashedKey key, std::size_t payload_size);
  // add_again() is for a key that it has already. find() goes on giving the first entry.
  Entry add_again(Bytes key, std::size_t payload_size);

  Bytes key(Entry entry) const {
    return {room_.data() + entry + kHeaderSize, KeySize::get(room_.data() + entry)};
  }
  // A payload is aligned for any number, and stays put until the next entry is added.
  MutableBytes payload(Entry entry) {
    std::byte* start = room_.data() + entry;
    return {start + kHeaderSize + aligned(KeySize::get(start)), PayloadSize::get(start)};
  }
  Entry after(Entry entry) {
    return static_cast<Entry>(entry + size_of(key(entry).size(), payload(entry).size()));
  }
  Entry end() const { return static_cast<Entry>(end_); }

  // `more` counts bytes that are held elsewhere. An empty table is never full.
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

  static std::size_t aligned(std::size_t size) { return (size + 7) & ~std::size_t{7}; }
  static std::size_t size_of(std::size_t key, std::size_t payload) {
    return kHeaderSize + aligned(key) + aligned(payload);
  }
  std::size_t slots_for(std::size_t count) const {
    return count > slot_count_ / 4 * 3 ? std::max(kFewSlots, 2 * slot_count_) : slot_count_;
  }
  // The number of slots is a power of two, and collisions are resolved by linear probing.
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
  std::size_t count_ = 0;  // The number of slots that are in use.
};

}  // namespace quire::qe
