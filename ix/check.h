#pragma once

#include "ix/btree.h"
#include "rbf/heap/check.h"

namespace quire::ix {

// Verifies every page, the order within and between nodes, the leaf chain, and that each page is
// either in the tree or on the free list. Returns whether all is well.
bool check_tree(const BTree& tree, rbf::Faults& faults);

}  // namespace quire::ix
