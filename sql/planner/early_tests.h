// Predicate pushdown must not raise an error on a row that a join would have removed.
// Only the rows of `s` that join with `kinds` need hold a number here:
//
//   from s join kinds using (k) where cast(v as int) > 0
//
// Such a test is tried early all the same, as unless_error(TEST), which lets a row through if the
// test raises an error on it. After the joins the test is tried again as it was written.
#pragma once

#include "sql/binder/selection.h"

namespace quire::sql {

// Returns true if evaluating the expression can raise an error for some rows, and not for others.
bool can_fail(const Expr& expr);

// Rewrites the tests that joins guard, and returns those that must be tried after all the joins.
std::vector<Expr> protect_early_tests(From& from);

// Returns what protect_early_tests() has wrapped, or else the expression itself.
const Expr& unprotected(const Expr& expr);

}  // namespace quire::sql
