// A node of the B+ tree: one page that holds a sorted array of entries.
//
//   a leaf (level 0):  | next leaf | key, RID | key, RID | ...
//   an inner node:     | child 0 | key, RID, child 1 | key, RID, child 2 | ...
//
// In a leaf, each entry points to a record by its RID. In an inner node each (key, RID) is a
// separator: the child after it has the entries from there up to the next separator. The page
// number at the front is the node's link.
//
// Node reads such a page, and finds a key's place by binary search. NodeEditor inserts and erases
// within the page. Their public functions are all that the tree needs. The rest of this file deals
// with how the entries are compressed and searched quickly, which node_format.h explains.
#pragma once

#include "ix/key.h"
#include "ix/node_format.h"
#include "rbf/record/page_type.h"

namespace quire::ix {

// Page 0 is the root pointer, so no link leads there.
inline constexpr PageId kNoPage{0};
// No RID sorts before kFirstRid or after kLastRid.
inline constexpr Rid kFirstRid{};
inline constexpr Rid kLastRid{.page = PageId{UINT32_MAX}, .slot = SlotId{UINT32_MAX}};

struct Entry {
  Bytes key;
  Rid rid;
  PageId child = kNoPage;
};

// A Probe is what a search looks for: the place just before (key, rid), or just after it.
struct Probe {
  Bytes key;
  Rid rid = kFirstRid;
  bool after = false;
};

// Returns the place where the range begins, or nothing if its low end is open.
inline std::optional<Probe> start_of(const KeyRange& range) {
  if (!range.low) return std::nullopt;
  const auto& [key, inclusive] = *range.low;
  return Probe{.key = key, .rid = inclusive ? kFirstRid : kLastRid, .after = !inclusive};
}

// Returns the place where the range ends, or nothing if its high end is open.
inline std::optional<Probe> end_of(const KeyRange& range) {
  if (!range.high) return std::nullopt;
  const auto& [key, inclusive] = *range.high;
  return Probe{.key = key, .rid = inclusive ? kLastRid : kFirstRid, .after = inclusive};
}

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

  std::size_t level() const { return format_.level; }
  bool is_leaf() const { return level() == 0; }
  std::size_t count() const { return Count::get(page_.data()); }
  // Returns the next leaf of a leaf (kNoPage for the last), or the first child of an inner node.
  PageId link() const { return Link::get(page_.data()); }

  // Returns how many entries come before the probe.
  [[gnu::always_inline]] std::size_t search(const Probe& probe) const;
  // Returns true if there is an entry at `index`, and it has that key.
  bool has_key(std::size_t index, Bytes key) const;
  bool has_entry(std::size_t index, Bytes key, Rid at) const {
    return has_key(index, key) && rid(index) == at;
  }
  bool has(Bytes key, Rid at) const { return has_entry(search({.key = key, .rid = at}), key, at); }
  // A key is stored in parts, so reading one means copying it to the end of `out`.
  void append_key(std::size_t index, Buffer& out) const;
  Rid rid(std::size_t index) const { return unpack_rid(value(index)); }
  // An inner node's children are numbered from 0 to count().
  PageId child(std::size_t index) const {
    return index == 0 ? link()
                      : load<PageId>(value(index - 1) + format_.page_bytes + format_.slot_bytes);
  }

  const NodeFormat& format() const { return format_; }
  // Returns how much of NodeFormat::capacity() the entries take.
  std::size_t used_bytes() const;
  // Returns true if every offset stays on the page, so that the node is safe to read.
  bool is_sound() const;
  // Returns true if the heads and hints agree with the keys.
  bool is_consistent() const;
  // Tuning: a quick test that search() would return count(). It may say no when the answer is yes.
  bool clearly_ends_before(Bytes key) const;

 protected:
  // The header and the slots have these fields. See node_format.h.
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

  // Returns false, with nothing changed, if the entry lacks room or does not suit the node's
  // format.
  bool try_insert(std::size_t index, const Entry& entry);
  void erase(std::size_t index);
  // To fill a new node with entries that are known to fit, push each and then call refresh_hints().
  void push(const Entry& entry);
  void refresh_hints(std::size_t from_index = 0);

 private:
  void write(std::size_t index, const Entry& entry);

  MutableBytes bytes_;
};

// The functions from here on are inline because every lookup runs them.

// Returns true if an entry comes before the probe. The two must have equal heads.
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
  // A key that lacks the node's prefix lies before all entries, or after all.
  const std::size_t same = common_prefix(probe.key, prefix());
  if (same < format_.prefix_size) [[unlikely]]
    return same == probe.key.size() || probe.key[same] < prefix()[same] ? 0 : count();
  const Bytes suffix = probe.key.subspan(same);
  const std::uint32_t head = head_of(suffix);

  // The hints narrow the range, and a binary search on the heads finds the first that is not less.
  // Neither branches on a key, so nothing is mispredicted while the cache lines arrive.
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

  // Only entries that have the probe's head need their tails and RIDs compared.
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
