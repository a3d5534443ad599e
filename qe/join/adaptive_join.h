// An adaptive join runs two joins in turn on the same left rows. See IndexStart in join.h.
#pragma once

#include "qe/join/join_loop.h"

namespace quire::qe {

// Returns a cursor that joins the first rows of `left` through the index, and leaves any others to
// `rest`, which must read from the same `left`.
CursorPtr start_by_index(Run& run, const CursorPtr& left, const IndexStart& start,
                         const JoinShape& shape, CursorPtr rest);

}  // namespace quire::qe
