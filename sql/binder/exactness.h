// Where doubles meet integers and decimals.
//
// A literal with a point is a double, and also keeps the digits that were written. Beside an exact
// number, or on its way into one, it means those digits. The rules here see to it that no digit is
// lost in silence on the way through a double: the result is exact, or the statement is refused.
#pragma once

#include "sql/binder/types.h"

namespace quire::sql {

// Makes a decimal of a given double, if one can hold its digits.
void make_exact(Expr& literal, Arguments& arguments);
// The same, for a term of a sum or a factor of a product that has a decimal. Throws if the result
// would depend on digits that were lost.
void make_exact_operand(Expr& literal, bool is_term, Arguments& arguments);
// Prepares a literal to be compared with exact numbers of that kind, or throws.
void make_exact_for_comparison(Expr& literal, Kind other);
// Prepares the argument of a cast to an integer or a decimal.
void make_exact_for_cast(Expr& value, Kind target);
// Prepares a value to be stored in the column.
void make_exact_for_column(Expr& value, const rbf::Column& column);
// Prepares the argument of round().
void make_exact_for_rounding(Expr& value, std::int64_t places);

// Whether it is a double only because one of its literals has a point, as i * 1.0 is.
bool has_written_point(const Expr& value);

}  // namespace quire::sql
