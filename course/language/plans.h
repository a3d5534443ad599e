// Plans as the course builds them: the user names each operator, and no planner has a say. Its
// SELECT and its C++ classes both come through here. Columns are given by their position.
#pragma once

#include "qe/scan.h"

namespace quire::course::plans {

using qe::Context;
using qe::OperatorPtr;

qe::Expr column(const qe::Operator& rows, std::size_t position);

// Scans all of the index on just that column.
std::shared_ptr<qe::IndexScan> index_scan(const Context& context,
                                          const std::shared_ptr<rm::Table>& table,
                                          std::string_view column_name);

OperatorPtr table_scan(const Context& context, const std::shared_ptr<rm::Table>& table);
// Restricts the scan to the keys that compare so with the value. For <> the scan gives other keys
// too, so the caller must still filter.
void narrow(qe::IndexScan& scan, Compare comparison, qe::Expr value);

OperatorPtr filter(const Context& context, const OperatorPtr& rows, qe::Expr left,
                   Compare comparison, qe::Expr right);
OperatorPtr project(const Context& context, const OperatorPtr& rows,
                    std::span<const std::size_t> columns);
OperatorPtr aggregate(const Context& context, const OperatorPtr& rows, qe::Aggregation function,
                      qe::Expr value, std::optional<std::size_t> group);

enum class JoinMethod : std::uint8_t { Block, Index, Hash };

struct Join {
  JoinMethod method;
  std::size_t size;                   // The pages of a block, or the number of partitions.
  std::optional<Compare> comparison;  // Without one, every pair of rows matches.
  std::size_t left = 0;
  std::size_t right = 0;
};
OperatorPtr join(const Context& context, const OperatorPtr& left, const OperatorPtr& right,
                 const Join& how);

}  // namespace quire::course::plans
