// The rules of types: what each SQL operator takes and gives, and what a literal means beside a
// column. All these functions take expressions whose arguments are bound.
#pragma once

#include "sql/types/arguments.h"

namespace quire::sql {

// A chain of arithmetic is either a sum or a product.
inline bool is_sum(const Expr& chain) {
  return chain.operators.find_first_of("+-") != std::string::npos;
}

// Sets the expression's kind. This may adapt the literals among its arguments, and cast the others.
void check_types(Expr& expr, Arguments& arguments);
// Constant folding: if all its arguments are constants or parameters, this replaces the expression
// with its value.
void fold(Expr& expr, Arguments& arguments);

// These two are the parts of check_types() that calls.cc has.
Kind kind_of_call(Expr& call, Arguments& arguments);
Kind kind_of_aggregate(Expr& call, Arguments& arguments);

// If the expression is a literal or a parameter, this makes it what it means beside that kind.
void adapt_to(Expr& literal, Kind kind, Arguments& arguments);
void cast_to(Expr& value, Kind kind, Arguments& arguments);
// Brings the values to one kind, as the results of a case need, and returns it. Literals follow the
// others. Mixed numbers become decimals if all are exact, and otherwise doubles.
Kind make_alike(std::vector<Expr*> values, Arguments& arguments);

// Gives a Constant another value.
void set_constant(Expr& literal, Datum value);
// Replaces a Parameter with a derived one, which is what `convert` makes of it. The function's call
// has the kind `target`.
void convert_parameter(Expr& parameter, const qe::Function& convert, Kind target,
                       Arguments& arguments);

// Throws unless `fits` is true or the expression is NULL. The message says what was `wanted`.
void require(const Expr& expr, bool fits, std::string_view wanted, qe::Parameters values);
void require_comparable(const Expr& a, const Expr& b, qe::Parameters values = {});
// Adapts whichever is a literal to the other, and then requires them to be comparable.
void make_comparable(Expr& a, Expr& b, Arguments& arguments);
// Returns a call of count, sum, avg, min or max.
Expr call_of(qe::Aggregation aggregation, Expr argument);

}  // namespace quire::sql
