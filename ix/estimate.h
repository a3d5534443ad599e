// What a few descents can tell of a tree, for a planner that has no statistics.
#pragma once

#include "ix/btree.h"

namespace quire::ix {

struct Estimate {
  double entries = 0;
  // How often an entry's RID is on another page than that of the entry before it, from 0 to 1.
  double scatter = 1;
};

// Descends to both ends of the range. The entries in those two leaves are counted. Each subtree
// that lies wholly between the two paths is taken to be as large as the nodes on the paths suggest.
Estimate estimate(const BTree& tree, const KeyRange& range);

// A key about that far through the tree, from 0 to 1. False if the tree is empty.
bool key_near(const BTree& tree, double fraction, Buffer& key);

}  // namespace quire::ix
