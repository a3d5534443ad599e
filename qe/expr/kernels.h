// Kernels are the inner loops of the evaluator: one operation on two vectors of known kinds, with
// no call and no test of a type for each row. The rows that they are given must have no NULLs,
// which without_nulls() sees to.
#pragma once

#include "qe/batch.h"

namespace quire::qe {

// Returns the rows whose value is not NULL. They lie in `out`, unless that is all of them.
inline Selection without_nulls(const Vector& values, Selection rows, RowNumber* out) {
  const bool has_none = has_no_gaps(rows) &&
                        (rows.size() <= 1 ? rows.empty() || !values.is_null(0)
                                          : std::memchr(values.kinds, 0, rows.size()) == nullptr);
  if (has_none) return rows;
  return keep_if(rows, out, [&](std::size_t row) { return !values.is_null(row); });
}

// Writes the rows where "a <comparison> b" holds to `out`, and returns them.
Selection select_compared(const Vector& a, Compare comparison, const Vector& b, Selection rows,
                          RowNumber* out);

// Sets out = a <op> b in the ordinary cases. Returns false if there is no kernel for these kinds,
// or if any row is near an overflow. The caller must then use arithmetic() on each row.
bool try_arithmetic(const Vector& a, char op, const Vector& b, Selection rows, const Vector& out);

}  // namespace quire::qe
