// Plans as the course builds them: the user names each operator, and no planner has a say. Its
// SELECT and its C++ classes both come through here. Columns are given by their position.
#pragma once

#include "qe/scan/scan.h"

namespace quire::course::plans {

using qe::OperatorPtr;

qe::Expr column(const qe::Operator& rows, std::size_t position);

// An IndexedColumn is a column that has an index of its own.
struct IndexedColumn {
  IndexedColumn(rm::TableDefPtr of_table, std::string_view name)
      : table(std::move(of_table)), index(&table->index_of_column(name)) {}

  rm::TableDefPtr table;
  const rm::IndexDef* index;
};

OperatorPtr table_scan(const rm::TableDefPtr& table);
// Scans all of the index.
qe::SearchPtr index_scan(const IndexedColumn& key);
// Scans the keys that compare so with the value. For <> it gives other keys too, so the caller must
// still filter.
qe::SearchPtr index_scan(const IndexedColumn& key, Compare comparison, qe::Expr value);

OperatorPtr filter(const OperatorPtr& rows, qe::Expr left, Compare comparison, qe::Expr right);
OperatorPtr project(const OperatorPtr& rows, std::span<const std::size_t> columns);
OperatorPtr aggregate(const OperatorPtr& rows, qe::Aggregation function, qe::Expr value,
                      std::optional<std::size_t> group);

enum class JoinMethod : std::uint8_t { Block, Index, Hash };

struct Join {
  JoinMethod method;
  std::size_t size;                   // The pages of a block, or the number of partitions.
  std::optional<Compare> comparison;  // Without one, every pair of rows matches.
  std::size_t left = 0;
  std::size_t right = 0;
  std::optional<IndexedColumn> right_index = {};  // An index join needs this.
};
OperatorPtr join(const OperatorPtr& left, const OperatorPtr& right, const Join& how,
                 std::size_t page_size);

}  // namespace quire::course::plans
