// Selectivity estimation for the query planner. Quire keeps no statistics, so these functions
// estimate from a descent or two of the B+ tree itself.
#pragma once

#include "ix/btree.h"

namespace quire::ix {

struct Estimate {
  double entries = 0;
  // This is the share of entries whose RID is on another page than that of the entry before them.
  // It is near 0 for a clustered index, and near 1 for an unclustered one.
  double scatter = 1;
};

// Estimates how many entries the range has, by descending to both its ends. The entries in those
// two leaves are counted. Each subtree that lies wholly between the two paths is taken to be as
// large as the nodes on the paths suggest.
Estimate estimate(const BTree& tree, const KeyRange& range);

// Finds a key about that far through the tree, from 0 to 1. Returns false if the tree is empty.
bool key_near(const BTree& tree, double fraction, Buffer& key);

}  // namespace quire::ix
