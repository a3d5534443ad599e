#include "course/language/plans.h"

#include "qe/aggregate/aggregate.h"
#include "qe/join/join.h"
#include "sql/types/types.h"

namespace quire::course::plans {

qe::Expr column(const qe::Operator& rows, std::size_t position) {
  return qe::Expr::of(position, rows.columns()[position]);
}

OperatorPtr table_scan(const rm::TableDefPtr& table) {
  return qe::table_scan(qe::ScanTarget::whole(table));
}

qe::SearchPtr index_scan(const IndexedColumn& key) {
  return qe::index_scan(qe::ScanTarget::whole(key.table), {.index = key.index});
}

qe::SearchPtr index_scan(const IndexedColumn& key, Compare comparison, qe::Expr value) {
  qe::ScanTarget target = qe::ScanTarget::whole(key.table);
  const std::size_t position = key.index->columns[0];
  qe::Expr bound = qe::Expr::comparing(qe::Expr::of(position, target.outputs()[position]),
                                       comparison, std::move(value));
  return qe::index_scan(
      std::move(target),
      {.index = key.index, .alternatives = {{.fixed = {}, .bounds = {std::move(bound)}}}});
}

OperatorPtr filter(const OperatorPtr& rows, qe::Expr left, Compare comparison, qe::Expr right) {
  sql::require_comparable(left, right);
  return qe::filter(rows, qe::Expr::comparing(std::move(left), comparison, std::move(right)));
}

OperatorPtr project(const OperatorPtr& rows, std::span<const std::size_t> columns) {
  std::vector<qe::Expr> values;
  std::vector<qe::Output> outputs;
  for (const std::size_t position : columns) {
    values.push_back(column(*rows, position));
    outputs.push_back(rows->columns()[position]);
  }
  return qe::project(rows, std::move(values), std::move(outputs));
}

OperatorPtr aggregate(const OperatorPtr& rows, qe::Aggregation function, qe::Expr value,
                      std::optional<std::size_t> group) {
  std::vector<qe::Expr> groups;
  if (group) groups.push_back(column(*rows, *group));
  return qe::aggregate(rows, std::move(groups), {sql::call_of(function, std::move(value))});
}

OperatorPtr join(const OperatorPtr& left, const OperatorPtr& right, const Join& how,
                 std::size_t page_size) {
  const std::size_t block_bytes = how.size * page_size;
  if (!how.comparison) {
    if (how.method != JoinMethod::Block) fail(ErrorCode::Invalid, "this join needs a condition");
    return qe::block_nested_loop_join(left, right, {}, block_bytes);
  }
  if (how.size == 0 && how.method != JoinMethod::Index)
    fail(ErrorCode::Invalid, "a join needs at least one page or partition");
  const qe::JoinKeys keys{.left = {column(*left, how.left)}, .right = {column(*right, how.right)}};
  sql::require_comparable(keys.left[0], keys.right[0]);
  const bool is_equality = how.comparison == Compare::Equal;

  OperatorPtr joined;
  if (how.method == JoinMethod::Hash) {
    if (!is_equality) fail(ErrorCode::Invalid, "a hash join can only test for equality");
    return qe::hash_join(left, right, {keys}, {.partitions = how.size});
  }
  if (how.method == JoinMethod::Block) {
    joined =
        qe::block_nested_loop_join(left, right, {is_equality ? keys : qe::JoinKeys()}, block_bytes);
    if (is_equality) return joined;
  } else {
    if (!how.right_index || how.right_index->index->columns[0] != how.right)
      fail(ErrorCode::Invalid, "an index join needs a scan of an index on {}",
           describe(keys.right[0]));
    joined = qe::index_nested_loop_join(
        left, index_scan(*how.right_index, mirrored(*how.comparison), keys.left[0]), {});
  }
  return filter(joined, keys.left[0], *how.comparison,
                column(*joined, left->columns().size() + how.right));
}

}  // namespace quire::course::plans
