// Changes to a "from" that keep its rows, and let its tests narrow more.
#pragma once

#include "sql/binder/selection.h"

namespace quire::sql {

// Makes an inner join of each left join whose rows of NULLs would fail a test anyway, as in
// "a left join b on ... where b.name = 'x'". It may then start with b.
void tighten_left_joins(From& from);

// Moves tests on the columns of a subquery into that subquery, where an index may serve them.
void push_into_subqueries(From& from);

}  // namespace quire::sql
