// Two versions of a tree, side by side.
//
// The separators above a level cut the keys into ranges, one for each node. Between two cuts that
// both versions have, the same keys are shared out over some nodes before and some after:
//
//   before   |  1  |     2     |  3  |  4  |  5  :  6   |
//   after    |  1  |  2  :  9  |     3     |  5   :  6  |
//             same    a split     a merge     a borrow
//
// Each such stretch is a Span. Finding them costs a few descents for each page that was written to.
#pragma once

#include "ix/btree.h"

namespace quire::ix {

// An entry that has its own copy of its key. The default comes before all others.
struct Fence {
  Buffer key;
  Rid rid = kFirstRid;
  PageId holder = kNoPage;  // The node that has it.

  static Fence of(const Node& node, std::size_t index, PageId holder);
};

int compare(const Fence& a, const Fence& b);

// A node, and the keys that belong in it: from `low` on, and before `high`.
struct NodeRange {
  PageId page = kNoPage;
  Fence low;
  std::optional<Fence> high;
};

// 0 for a file with no pages.
std::size_t height_of(const BTree& tree);
// Of the node on that level where the entry belongs. The tree must be high enough.
NodeRange range_of(const BTree& tree, std::size_t level, const Fence& entry);

struct Span {
  struct Side {
    PageId first = kNoPage;
    std::uint64_t nodes = 0;
  };
  std::size_t level = 0;
  Fence low;
  Side before;
  Side after;
};

// Visits the span's nodes in one version, from left to right.
void for_each_node(const BTree& tree, const Span& span, Span::Side side,
                   const std::function<void(const NodeRange&)>& visit);

// The span that starts with that page of `before`, if one does. Every span with a difference in it
// starts with a page that was written to.
std::optional<Span> span_from(PageId page, const BTree& before, const BTree& after);
// All of one level, for a tree that had no pages before.
Span whole_level(const BTree& after, std::size_t level);

// Visits each entry of a span of leaves, in order, with the leaves that had and that have it. One
// of those may be kNoPage.
void compare_entries(const Span& span, const BTree& before, const BTree& after,
                     const std::function<void(const Fence&, PageId was_in, PageId is_in)>& visit);

}  // namespace quire::ix
