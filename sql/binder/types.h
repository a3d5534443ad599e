// The rules of types: what each operator takes and gives, and what a literal means beside a column.
// All of these take expressions whose arguments are bound.
#pragma once

#include "qe/expr/expression.h"

namespace quire::sql {

using qe::Expr;

// The values of a statement's parameters. A plan reads them from here as it runs, so it can serve
// again for others of the same kinds, unless it was shaped by one.
struct Arguments {
  // Makes a Parameter the Constant that it is in this run.
  void settle(Expr& expr);

  // Makes it the Parameter for current_date or current_timestamp. A run has one such moment.
  void bind_to_clock(Expr& expr, rbf::Default which);
  void read_clock();

  std::vector<OwnedDatum> values;
  OwnedDatum today = {};  // These two are NULL unless they are asked for.
  OwnedDatum now = {};
  bool have_shaped_plan = false;
};

// A Constant or a Parameter.
inline bool is_given(const Expr& expr) { return expr.op <= Expr::Op::Parameter; }
// A chain of arithmetic is either a sum or a product.
inline bool is_sum(const Expr& chain) {
  return chain.operators.find_first_of("+-") != std::string::npos;
}

// Sets its kind. It may adapt the literals among its arguments, and cast the others.
void check_types(Expr& expr, Arguments& arguments);
// Replaces it with its value, if all its arguments are given.
void fold(Expr& expr, Arguments& arguments);

// Gives a Constant another value.
void set_constant(Expr& literal, Datum value);

void require(const Expr& expr, bool fits, std::string_view wanted);
void require_comparable(const Expr& a, const Expr& b);
// After it has adapted whichever is a literal to the other.
void make_comparable(Expr& a, Expr& b, Arguments& arguments);
Expr call_of(qe::Aggregation aggregation, Expr argument);

}  // namespace quire::sql
