// These rules decide a B+ tree's shape: how full a node may be, and how empty. A leaf has level 0.
#pragma once

#include "ix/node_format.h"

namespace quire::ix {

// A Policy says how a tree stores its keys, and when its nodes split and merge.
enum class Policy : std::uint8_t {
  // Keys are compressed, ascending inserts leave full nodes, and a node may be as little as a
  // quarter full.
  Tuned,
  // Keys are whole, splits are even, and nodes are at least half full. The tree has the shape
  // that a student works out on paper.
  Textbook,
};

// A node usually holds as many keys as fit its page. An Order gives a textbook tree a fixed number
// instead, as an exercise does. A textbook's "order d" is 2d keys.
struct Order {
  static constexpr std::size_t kLeastKeys = 2;
  // Besides its key, an entry takes at most a slot, a RID and a child's page number.
  static constexpr std::size_t kEntryBytes = NodeFormat::kSlotSize + sizeof(Rid) + sizeof(PageId);

  std::uint16_t max_keys = 0;  // This is 0 if the page alone limits a node.
  // If a leaf splits into unequal halves, the right one is larger. This makes it the left one.
  bool splits_left = false;

  bool is_fixed() const { return max_keys > 0; }
  bool allows(std::size_t keys) const { return !is_fixed() || keys <= max_keys; }
  // Returns the greatest size that keys may have, so that a full node still fits its page.
  std::size_t longest_key(std::size_t page_size) const {
    if (!is_fixed()) return SIZE_MAX;
    return std::max(NodeFormat::capacity(page_size) / max_keys, kEntryBytes) - kEntryBytes;
  }
};

// Returns the fewest keys that a textbook's node may have, unless it is the root. That is half of a
// full node's, rounded up in a leaf and down in an inner node, which has one more child than keys.
inline std::size_t min_keys(std::size_t max_keys, std::size_t level) {
  return level == 0 ? (max_keys + 1) / 2 : max_keys / 2;
}

// NodeLimits apply a policy and an order to pages of one size.
struct NodeLimits {
  Policy policy;
  Order order;
  std::size_t capacity;  // A page has this many bytes for its entries.

  bool fits(std::size_t count, std::size_t used_bytes) const {
    return order.allows(count) && used_bytes <= capacity;
  }
  // Returns true if a node has so little left that it should borrow or merge.
  bool is_underfull(std::size_t level, std::size_t count, std::size_t used_bytes) const {
    if (count == 0) return true;
    if (policy == Policy::Tuned) return used_bytes < capacity / 4;
    if (order.is_fixed()) return count < min_keys(order.max_keys, level);
    const std::size_t keys_that_would_fit = capacity * count / std::max<std::size_t>(used_bytes, 1);
    return count < min_keys(keys_that_would_fit, level);
  }
};

}  // namespace quire::ix
