// Compares two versions of a B+ tree, to find its splits, merges and borrows.
//
// The separators above a level cut the keys into ranges, one for each node. Between two cuts that
// both versions have, the same keys are shared out over some nodes before and some after:
//
//   before   |  1  |     2     |  3  |  4  |  5  :  6   |
//   after    |  1  |  2  :  9  |     3     |  5   :  6  |
//             same    a split     a merge     a borrow
//
// Each such stretch is a MatchedRange. Finding them costs a few descents for each page that was
// written to.
#pragma once

#include "ix/btree.h"

namespace quire::inspect {

// A leaf's entry or an inner node's separator, with its own copy of the key. The default value
// sorts before all others.
struct OwnedEntry {
  Buffer key;
  Rid rid = ix::kFirstRid;
  PageId holder = ix::kNoPage;  // The node that the entry was copied from.

  static OwnedEntry of(const ix::Node& node, std::size_t index, PageId holder);
};

// Orders entries by key, and then by RID.
int compare(const OwnedEntry& a, const OwnedEntry& b);

// A node, and the keys that belong in it: from `low` on, and before `high`.
struct NodeRange {
  PageId page = ix::kNoPage;
  OwnedEntry low;
  std::optional<OwnedEntry> high;  // The last node of a level has no upper bound.
};

// Returns the number of levels, which is 0 for a file with no pages.
std::size_t height_of(const ix::BTree& tree);
// Finds the node on that level where the entry belongs. The tree must have that level.
NodeRange range_of(const ix::BTree& tree, std::size_t level, const OwnedEntry& entry);

// A range of keys on one level that has the same bounds in both versions of the tree.
struct MatchedRange {
  // The neighbouring nodes that cover the range in one version.
  struct Side {
    PageId first = ix::kNoPage;
    std::uint64_t nodes = 0;
  };
  std::size_t level = 0;
  OwnedEntry low;
  Side before;
  Side after;
};

// Visits the range's nodes in one version, from left to right.
void for_each_node(const ix::BTree& tree, const MatchedRange& range, MatchedRange::Side side,
                   const std::function<void(const NodeRange&)>& visit);

// Returns the range that starts with that page of `before`, if one does. Every range in which the
// versions differ starts with a page that was written to.
std::optional<MatchedRange> matched_range_from(PageId page, const ix::BTree& before,
                                               const ix::BTree& after);
// Returns all of one level as a single range, for a tree that had no pages before.
MatchedRange whole_level(const ix::BTree& after, std::size_t level);

// Visits each entry of a range of leaves, in order, with the leaf that had it and the leaf that has
// it. The first is kNoPage for a new entry, and the second for a deleted one.
void for_each_entry(
    const MatchedRange& range, const ix::BTree& before, const ix::BTree& after,
    const std::function<void(const OwnedEntry&, PageId was_in, PageId is_in)>& visit);

}  // namespace quire::inspect
