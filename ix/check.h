// The integrity check of a B+ tree, which the `check` command runs for every index.
#pragma once

#include "ix/btree.h"
#include "rbf/heap/check.h"

namespace quire::ix {

// Verifies every page, the order within and between nodes, the leaf chain, and that each page is
// either in the tree or on the free list. Returns true if it found no fault.
bool check_tree(const BTree& tree, rbf::Faults& faults);

}  // namespace quire::ix
