// Kernels are the inner loops of the evaluator: one operation on two vectors of known kinds, with
// no call and no test of a type for each row. The selected rows must have no NULLs.
#pragma once

#include "qe/batch.h"

namespace quire::qe {

// Writes the rows where "a <comparison> b" holds to `out`, and returns them.
Selection select_compared(const Vector& a, Compare comparison, const Vector& b, Selection rows,
                          RowNumber* out);

// Sets out = a <op> b in the ordinary cases. Returns false if there is no kernel for these kinds,
// or if any row is near an overflow. The caller must then use arithmetic() on each row.
bool try_arithmetic(const Vector& a, char op, const Vector& b, Selection rows, const Vector& out);

}  // namespace quire::qe
