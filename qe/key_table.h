// A hash table of keys, each with some bytes of its own. The entries lie one after another:
//
//   | key size u32 | payload size u32 | key | padding to 8 | payload | padding to 8 |
#pragma once

#include <vector>

#include "base/bytes.h"

namespace quire::qe {

class KeyTable {
 public:
  explicit KeyTable(std::size_t memory_budget)
      : budget_(std::min<std::size_t>(memory_budget, INT32_MAX)) {}

  // The key's payload, or null. It is aligned for any number, and stays put until the next add().
  std::byte* find(Bytes key);
  // For the key that find() has just missed.
  std::byte* add(Bytes key, std::size_t payload_size);

  // With `more` bytes that are held elsewhere.
  bool is_full(std::size_t more = 0) const {
    return count_ > 0 && entries_.size() + (slots_.size() * sizeof(Slot)) + more > budget_;
  }
  void clear();

  // In the order they were added.
  template <class Visit>
  void for_each(const Visit& visit) {
    for (std::size_t offset = 0; offset < entries_.size();) {
      const MutableBytes payload = payload_at(offset);
      visit(key_at(offset), payload);
      offset = aligned(static_cast<std::size_t>(payload.data() - entries_.data()) + payload.size());
    }
  }

 private:
  static constexpr std::uint32_t kFree = UINT32_MAX;
  struct Slot {
    std::uint32_t hash = 0;
    std::uint32_t offset = kFree;
  };
  using KeySize = Field<std::uint32_t, 0>;
  using PayloadSize = Field<std::uint32_t, 4>;

  static std::size_t aligned(std::size_t size) { return (size + 7) & ~std::size_t{7}; }
  Bytes key_at(std::size_t offset) const {
    const std::byte* entry = entries_.data() + offset;
    return {entry + PayloadSize::kEnd, KeySize::get(entry)};
  }
  MutableBytes payload_at(std::size_t offset) {
    std::byte* entry = entries_.data() + offset;
    return {entry + PayloadSize::kEnd + aligned(KeySize::get(entry)), PayloadSize::get(entry)};
  }
  void place(Slot slot);

  std::size_t budget_;
  Buffer entries_;
  std::vector<Slot> slots_;  // A power of two of them, probed in a row.
  std::size_t count_ = 0;
  std::uint32_t hash_ = 0;  // Of the last key that was looked for.
};

}  // namespace quire::qe
