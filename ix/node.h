// A node of the B+ tree: sorted entries of (key, RID) and, in an inner node, a child page.
//
//   | header | hints | prefix | slot 0 | slot 1 | ... free ... | cell 1 | cell 0 | 8 spare bytes |
//
//   header:  | checksum | type | level u8 | count u16 | link u32 | prefix size u16 |
//            | suffix size u16 | page bytes u8 | slot bytes u8 | cells start u16 | dead bytes u16 |
//
// Leaves are level 0 and link to the next leaf. An inner node links to its first child, and each of
// its entries has the child that starts there.
//
// The layout follows "B-Trees Are Back" (Müller, Benson and Leis, SIGMOD 2025):
// - The prefix that all keys share is stored once. Entries hold the rest, the suffix.
// - A slot starts with the suffix's first four bytes as a number, the head, which settles most
//   comparisons.
// - The hints repeat 16 evenly spaced heads, and narrow a search to a few cache lines.
// - If all suffixes have one size the node is dense: no cells, and the whole entry in its slot.
//
// So "textbook", "textile" and "texture" have the prefix "text", and the heads "book", "ile" and
// "ure". A search for "textual" compares "ual" with those as numbers, and reads no cell.
//
//   dense slot:  | head u32 | suffix from its fifth byte | RID | child u32 |
//   any other:   | head u32 | cell offset u16 | suffix size u16 |
//   its cell:    | suffix | RID | child u32 |
//
// A RID's page and slot get only as many bytes as the node's largest need. The spare bytes let
// either be read with one load of fixed size.
#pragma once

#include "ix/key.h"
#include "rbf/record/page_type.h"

namespace quire::ix {

// Page 0 is the root pointer, so no link leads there.
inline constexpr PageId kNoPage{0};
inline constexpr Rid kFirstRid{};
inline constexpr Rid kLastRid{.page = PageId{UINT32_MAX}, .slot = SlotId{UINT32_MAX}};

struct Entry {
  Bytes key;
  Rid rid;
  PageId child = kNoPage;
};

// A place between entries: just before (key, rid), or just after it.
struct Probe {
  Bytes key;
  Rid rid = kFirstRid;
  bool after = false;
};

// Before all entries of the key, or after them all.
inline Probe beside(Bytes key, bool after) {
  return {.key = key, .rid = after ? kLastRid : kFirstRid, .after = after};
}

// How one node stores its entries.
struct NodeFormat {
  static constexpr std::size_t kHints = 16;
  static constexpr std::size_t kHintsOffset = 32;
  static constexpr std::size_t kPrefixOffset = kHintsOffset + (4 * kHints);
  static constexpr std::size_t kSpareBytes = 8;
  static constexpr std::size_t kHeadSize = 4;
  static constexpr std::size_t kSlotSize = 8;  // Unless dense.
  static constexpr std::size_t kVaries = 0xFFFF;

  std::size_t level = 0;
  std::size_t prefix_size = 0;
  std::size_t suffix_size = kVaries;
  std::size_t page_bytes = 0;
  std::size_t slot_bytes = 0;

  static std::size_t capacity(std::size_t page_size) {
    return page_size - kPrefixOffset - kSpareBytes;
  }
  bool dense() const { return suffix_size != kVaries; }
  std::size_t value_size() const {
    return page_bytes + slot_bytes + (level > 0 ? sizeof(PageId) : 0);
  }
  std::size_t stride() const {
    return dense() ? std::max(suffix_size, kHeadSize) + value_size() : kSlotSize;
  }
};

class Node {
 public:
  Node() = default;
  explicit Node(Bytes page)
      : page_(page),
        format_{.level = Level::get(page.data()),
                .prefix_size = PrefixSize::get(page.data()),
                .suffix_size = SuffixSize::get(page.data()),
                .page_bytes = PageBytes::get(page.data()),
                .slot_bytes = SlotBytes::get(page.data())},
        stride_(format_.stride()) {}

  // Whether every offset stays on the page.
  bool is_sound() const;
  // Whether the heads and hints agree with the keys.
  bool is_consistent() const;

  const NodeFormat& format() const { return format_; }
  std::size_t level() const { return format_.level; }
  bool is_leaf() const { return level() == 0; }
  std::size_t count() const { return Count::get(page_.data()); }
  PageId link() const { return Link::get(page_.data()); }
  // Out of NodeFormat::capacity().
  std::size_t used_bytes() const;

  // How many entries come before the probe.
  [[gnu::always_inline]] std::size_t search(const Probe& probe) const;
  // A quick test that search() would give count(). It may say no when the answer is yes.
  bool clearly_ends_before(Bytes key) const;
  bool has_key(std::size_t index, Bytes key) const;
  bool has_entry(std::size_t index, Bytes key, Rid at) const {
    return has_key(index, key) && rid(index) == at;
  }
  bool has(Bytes key, Rid at) const { return has_entry(search({.key = key, .rid = at}), key, at); }
  void append_key(std::size_t index, Buffer& out) const;
  Rid rid(std::size_t index) const { return unpack_rid(value(index)); }
  // From 0 to count().
  PageId child(std::size_t index) const {
    return index == 0 ? link()
                      : load<PageId>(value(index - 1) + format_.page_bytes + format_.slot_bytes);
  }

 protected:
  using Level = Field<std::uint8_t, 9>;
  using Count = Field<std::uint16_t, 10>;
  using Link = Field<PageId, 12>;
  using PrefixSize = Field<std::uint16_t, 16>;
  using SuffixSize = Field<std::uint16_t, 18>;
  using PageBytes = Field<std::uint8_t, 20>;
  using SlotBytes = Field<std::uint8_t, 21>;
  using CellsStart = Field<std::uint16_t, 22>;
  using DeadBytes = Field<std::uint16_t, 24>;
  using Head = Field<std::uint32_t, 0>;
  using CellOffset = Field<std::uint16_t, 4>;
  using CellSuffixSize = Field<std::uint16_t, 6>;
  static constexpr std::size_t kHeadSize = NodeFormat::kHeadSize;

  static std::uint32_t head_of(Bytes suffix) {
    if (suffix.size() >= kHeadSize) [[likely]]
      return big_endian(load<std::uint32_t>(suffix.data()));
    std::uint32_t head = 0;
    for (std::size_t i = 0; i < suffix.size(); ++i)
      head |= std::uint32_t{raw(suffix[i])} << (24 - (8 * i));
    return head;
  }
  static Bytes tail_of(Bytes suffix) { return suffix.subspan(std::min(suffix.size(), kHeadSize)); }

  std::size_t stride() const { return stride_; }
  Bytes prefix() const { return {page_.data() + NodeFormat::kPrefixOffset, format_.prefix_size}; }
  std::size_t slot_offset(std::size_t index) const {
    return NodeFormat::kPrefixOffset + format_.prefix_size + (index * stride_);
  }
  const std::byte* slot(std::size_t index) const { return page_.data() + slot_offset(index); }
  std::size_t suffix_size(std::size_t index) const {
    return format_.dense() ? format_.suffix_size : CellSuffixSize::get(slot(index));
  }
  // Hint n repeats the head of entry (n + 1) * spacing. A spacing of 0 means no hints.
  std::size_t hint_spacing() const { return count() / (NodeFormat::kHints + 1); }

 private:
  // In a dense slot the head stands where a cell has the suffix's first four bytes.
  const std::byte* suffix_start(std::size_t index) const {
    return format_.dense() ? slot(index) : page_.data() + CellOffset::get(slot(index));
  }
  Bytes tail(std::size_t index) const { return tail_of({suffix_start(index), suffix_size(index)}); }
  const std::byte* value(std::size_t index) const {
    return suffix_start(index) +
           (format_.dense() ? std::max(format_.suffix_size, kHeadSize) : suffix_size(index));
  }
  Rid unpack_rid(const std::byte* at) const {
    const auto low_bytes = [](const std::byte* from, std::size_t count) {
      return static_cast<std::uint32_t>(load<std::uint32_t>(from) &
                                        ((std::uint64_t{1} << (8 * count)) - 1));
    };
    return {.page = PageId{low_bytes(at, format_.page_bytes)},
            .slot = SlotId{low_bytes(at + format_.page_bytes, format_.slot_bytes)}};
  }
  std::uint32_t hint(std::size_t n) const {
    return load<std::uint32_t>(page_.data() + NodeFormat::kHintsOffset + (4 * n));
  }
  bool precedes(std::size_t index, Bytes suffix, const Probe& probe) const;
  std::size_t search_ties(std::size_t first, std::uint32_t head, Bytes suffix,
                          const Probe& probe) const;

  Bytes page_;
  NodeFormat format_;
  std::size_t stride_ = 0;
};

class NodeEditor : public Node {
 public:
  // Makes an empty node. `prefix` has format.prefix_size bytes.
  static NodeEditor create(MutableBytes page, const NodeFormat& format, Bytes prefix, PageId link);

  explicit NodeEditor(MutableBytes page) : Node(page), bytes_(page) {}

  // False, with nothing changed, if the entry lacks room or does not suit the node's format.
  bool try_insert(std::size_t index, const Entry& entry);
  void erase(std::size_t index);
  // To fill a new node with entries that are known to fit: push each, then refresh_hints().
  void push(const Entry& entry);
  void refresh_hints(std::size_t from_index = 0);

 private:
  void write(std::size_t index, const Entry& entry);

  MutableBytes bytes_;
};

// Of an entry whose head equals the probe's.
inline bool Node::precedes(std::size_t index, Bytes suffix, const Probe& probe) const {
  const std::size_t size = suffix_size(index);
  if (size > kHeadSize || suffix.size() > kHeadSize) {
    if (const int order = compare_bytes(tail(index), tail_of(suffix))) return order < 0;
  } else if (size != suffix.size()) {
    return size < suffix.size();
  }
  return probe.after ? rid(index) <= probe.rid : rid(index) < probe.rid;
}

inline std::size_t Node::search(const Probe& probe) const {
  const std::size_t same = common_prefix(probe.key, prefix());
  if (same < format_.prefix_size) [[unlikely]]
    return same == probe.key.size() || probe.key[same] < prefix()[same] ? 0 : count();
  const Bytes suffix = probe.key.subspan(same);
  const std::uint32_t head = head_of(suffix);

  // No branch below depends on a key, so nothing is mispredicted while the cache lines arrive.
  std::uint32_t smaller_hints = 0;
  for (std::size_t n = 0; n < NodeFormat::kHints; ++n) smaller_hints += hint(n) < head ? 1 : 0;
  const std::size_t spacing = hint_spacing();
  std::size_t first = smaller_hints * spacing;
  std::size_t length =
      smaller_hints == NodeFormat::kHints || spacing == 0 ? count() - first : spacing;
  if (length == 0) return 0;
  for (std::size_t quarter = 0; quarter <= 4; ++quarter)
    __builtin_prefetch(slot(first + (quarter * length / 4)));
  while (length > 1) {
    const std::size_t half = length / 2;
    first += half * static_cast<std::size_t>(Head::get(slot(first + half - 1)) < head);
    length -= half;
  }
  first += static_cast<std::size_t>(Head::get(slot(first)) < head);

  if (first == count() || Head::get(slot(first)) != head || !precedes(first, suffix, probe))
    return first;
  return search_ties(first + 1, head, suffix, probe);
}

inline bool Node::clearly_ends_before(Bytes key) const {
  return count() > 0 && common_prefix(key, prefix()) == format_.prefix_size &&
         Head::get(slot(count() - 1)) < head_of(key.subspan(format_.prefix_size));
}

inline bool Node::has_key(std::size_t index, Bytes key) const {
  if (index >= count() || key.size() != format_.prefix_size + suffix_size(index)) return false;
  const Bytes suffix = key.subspan(format_.prefix_size);
  return Head::get(slot(index)) == head_of(suffix) && equal_bytes(tail(index), tail_of(suffix)) &&
         common_prefix(key, prefix()) == format_.prefix_size;
}

inline void Node::append_key(std::size_t index, Buffer& out) const {
  const std::size_t size = suffix_size(index);
  out.reserve(out.size() + format_.prefix_size + size + kHeadSize);
  std::byte* suffix = copy_bytes(out.extend(format_.prefix_size + size), prefix());
  store<std::uint32_t>(suffix, big_endian(Head::get(slot(index))));
  if (size > kHeadSize) copy_bytes(suffix + kHeadSize, tail(index));
}

}  // namespace quire::ix
