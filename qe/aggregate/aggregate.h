// The operator for "group by" and the aggregate functions.
#pragma once

#include "qe/operator.h"

namespace quire::qe {

// Gives a row for each group, in the groups' order: their values, followed by the aggregates. With
// no groups there is exactly one row. If the input `is_grouped` already, each group is given as
// soon as it ends. Otherwise the groups gather in a hash table.
OperatorPtr aggregate(const OperatorPtr& input, std::vector<Expr> groups, std::vector<Expr> calls,
                      bool is_grouped = false);

std::string describe_aggregate(std::span<const Expr> groups, std::span<const Expr> calls,
                               Parameters parameters);

}  // namespace quire::qe
