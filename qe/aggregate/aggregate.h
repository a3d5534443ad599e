// The operator for "group by" and the aggregate functions.
#pragma once

#include "qe/operator.h"

namespace quire::qe {

// Gives a row for each group, in the order of the keys: its keys, and then the results of the
// aggregate calls. Without keys it gives exactly one row. If `is_grouped` is true, the rows of each
// group arrive together, and it is given as soon as it ends. Otherwise they gather in a hash table.
OperatorPtr aggregate(const OperatorPtr& input, std::vector<Expr> group_keys,
                      std::vector<Expr> calls, bool is_grouped = false);

std::string describe_aggregate(std::span<const Expr> group_keys, std::span<const Expr> calls,
                               Parameters parameters);

}  // namespace quire::qe
