// An adaptive join runs two joins in turn on the same left rows. See InitialIndexJoin in join.h.
#pragma once

#include "qe/join/join_loop.h"

namespace quire::qe {

// Returns a cursor that joins the first rows of `left` through the index, and leaves any others to
// `rest`, which must read from the same `left`.
CursorPtr adaptive_join(Run& run, const CursorPtr& left, const InitialIndexJoin& start,
                        const JoinShape& shape, CursorPtr rest);

}  // namespace quire::qe
