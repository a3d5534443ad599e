// Bulk loading: a new index is built by sorting the keys of all rows, and then writing the tree
// from its leaves upward (ix::TreeBuilder). That is far faster than an insert for each row.
#pragma once

#include "rm/table.h"

namespace quire::rm {

// The index must be empty. Given a shape, this builds that very tree. Throws for a duplicate key.
void build_index(Table& table, Index& index, const ix::Shape* shape);

}  // namespace quire::rm
