// Which expressions can raise an error. Such an expression depends on its guards: the tests and the
// joins before it, which keep the rows that it would fail on away from it.
#pragma once

#include "sql/logical/columns.h"

namespace quire::sql {

// Returns true if evaluating the expression can raise an error for some rows, and not for others.
bool can_fail(const Expr& expr);
// Returns true if it can do so for ordinary values, and not only by an overflow.
bool can_refuse_value(const Expr& expr);

// Returns an expression of the same value that also reads the `columns`. So it is not evaluated
// before their tables have been joined.
Expr after_joining(Expr expr, std::vector<Expr> columns);
// Returns the test inside an UnlessError, or else the test itself.
const Expr* inner_test(const Expr* test);
// Returns what after_joining() or an UnlessError has wrapped, or else the expression itself.
const Expr& unwrapped(const Expr& expr);

}  // namespace quire::sql
