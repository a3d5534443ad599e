// A collation says how texts compare. The operators know only one, which compares bytes. So the
// binder gives them the case folding of each text that has the collation `nocase`. That is roughly
// the text in lower case:
//
//   name = 'Ada'       nocase(name) = 'ada'
//   order by name      order by nocase(name)
//
// An index that ignores case holds just those foldings, and so serves those tests and that order.
//
// A comparison takes the collation that "collate" gives to a part of it, or else that of the first
// side that is a column. A function's result does not inherit a column's collation.
#pragma once

#include "sql/types/arguments.h"

namespace quire::sql {

// Returns the collation by which the values are compared with each other.
rbf::Collation common_collation(std::span<const Expr* const> values);
bool ignores_case(const Expr& value);

// Returns nocase(value).
Expr case_folded(Expr value);
// Returns true for a result of case_folded().
bool is_case_folded(const Expr& expr);
// Returns what stands for the value in a sort, a grouping or a "distinct".
inline Expr comparison_key(Expr value) {
  return ignores_case(value) ? case_folded(std::move(value)) : std::move(value);
}

// Applies a written "collate". Throws unless the value is text.
void set_collation(Expr& value, rbf::Collation collation, Arguments& arguments);
// Rewrites values that are compared with each other, so that comparing their bytes is right.
void collate_together(std::span<Expr* const> values, Arguments& arguments);
// Does that for whichever of its arguments an operator or a function compares. Its types must have
// been checked.
void apply_collations(Expr& expr, Arguments& arguments);
// This does the same for an aggregate. min and max must compare foldings but return the text, so
// they get a blob that has both. This then returns true, and the caller passes their result to
// take_original_text(), which cuts the text out again.
bool apply_collations_to_aggregate(Expr& call);
void take_original_text(Expr& extreme);

}  // namespace quire::sql
