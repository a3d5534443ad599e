// These operators combine the rows of several queries. Their inputs must have the same kinds of
// columns. Two rows count as equal if their `keys` are, and so do two NULLs.
#pragma once

#include "qe/operator.h"

namespace quire::qe {

// Returns words such as "except" and "union all".
std::string name_of(SetOperator op, bool keeps_duplicates);

// Gives all the rows of the first input, then those of the second, and so on. A "union" is a
// distinct() of this.
OperatorPtr union_all(std::vector<OperatorPtr> inputs);

// Sorts the rows of both inputs together, and counts how often each has each row. If those counts
// are m and n, "intersect all" gives the row min(m, n) times, and "except all" max(m - n, 0) times.
// Without "all", each count is taken to be at most 1.
OperatorPtr intersect_or_except(const OperatorPtr& left, SetOperator op, bool keeps_duplicates,
                                const OperatorPtr& right, std::vector<Expr> keys);

// Gives the rows of `start`, the anchor, and then runs `step`, the recursive term, again and again
// until it gives none. `number` pairs this with a working_table(), which each time gives the step
// the rows of the round before.
//
//   with n(i) as (select 1 union all select i + 1 from n where i < 3)
//
//   round      0   1   2   3
//   reads          1   2   3
//   gives      1   2   3   nothing
//
// Unless it keeps duplicates, a row that it has given before is dropped, so that a cycle ends.
OperatorPtr recursive_union(std::size_t number, const OperatorPtr& start, const OperatorPtr& step,
                            bool keeps_duplicates, std::vector<Expr> keys);
OperatorPtr working_table(std::size_t number, std::string name, std::vector<Output> columns);

// Returns an expression for each column of the operator.
std::vector<Expr> all_columns_of(const Operator& input);

}  // namespace quire::qe
