// Where doubles meet integers and decimals.
//
// A literal with a point is a double, and also keeps the digits that were written. Beside an exact
// number, or on its way into one, it means those digits. The rules here see to it that no digit is
// lost in silence on the way through a double: the result is exact, or the statement is refused.
#pragma once

#include "sql/types/types.h"

namespace quire::sql {

// Rewrites a literal or a parameter of type double as a decimal, if a decimal can hold its digits.
void make_exact(Expr& literal, Arguments& arguments);
// Does that for a value. Any other than such a double is returned as it is.
Datum as_decimal_if_possible(Datum value);
// Calls make_exact() for a term of a sum, or a factor of a product, that has a decimal. Throws if
// the result would depend on digits that no decimal holds.
void make_exact_operand(Expr& literal, bool is_term, Arguments& arguments);
// Rewrites a literal whose double has lost digits as an exact number, to be compared with values of
// the kind `other`. Throws if there is no such number, and the double would compare differently.
void make_exact_for_comparison(Expr& literal, Kind other);

// These two rewrite a value that is cast to, or stored as, an integer or a decimal. A literal is
// replaced by its digits. A double that is worked out from exact numbers gets a check, which throws
// at run time if the double is too coarse.
void make_exact_for_cast(Expr& value, Kind target);
void make_exact_for_column(Expr& value, const rbf::Column& column);
// Gives that check to the argument of a call of round(), if it is worked out from decimals.
void make_exact_for_rounding(Expr& call);

// Sets the digits of an expression that was just folded to a double, and still has its arguments.
// If some digits were lost on the way, they are set to text in brackets, which is no number.
void keep_digits_of_result(Expr& folded, Arguments& arguments);
// Returns the declared type for a column that hands the value on, as a subquery's does. A double
// has one unless it was worked out from exact numbers, and so needs the check above.
std::optional<qe::DeclaredType> declared_type_of(const Expr& value);
// Returns true if the value is a double only because a literal in it has a point, as i * 1.0 is.
bool has_written_point(const Expr& value);

}  // namespace quire::sql
