// Unnesting turns a correlated subquery that has an equality into a join, so that it runs once and
// not for each row:
//
//   where exists (select * from pets where owner = p.id)        semi join pets on owner = p.id
//   where not exists (the same)                                 anti join pets on owner = p.id
//   (select max(age) from pets where owner = p.id)              left join (the maximum of each owner)
//
// Any other stays in its expression (qe/subquery/correlated_subquery.h), and runs for each
// row. If it has an equality, it searches an index, which the planner builds if there is none.
#pragma once

#include "sql/logical/plan.h"

namespace quire::sql::rewrite {

// Unnests all that it can, in the statement and its subqueries. It comes before the other rewrites.
void unnest_subqueries(logical::Plan& plan);

}  // namespace quire::sql::rewrite
