#include "course/language/plans.h"

#include "qe/join/join.h"
#include "sql/binder/types.h"

namespace quire::course::plans {

qe::Expr column(const qe::Operator& rows, std::size_t position) {
  return qe::Expr::of(position, rows.columns()[position]);
}

std::shared_ptr<qe::IndexScan> index_scan(const Context& context,
                                          const std::shared_ptr<rm::Table>& table,
                                          std::string_view column_name) {
  rm::Index& index = table->index(table->definition().index_of_column(column_name));
  return std::make_shared<qe::IndexScan>(context, qe::ScanTarget::whole(table),
                                         qe::KeyRanges(index, {}));
}

OperatorPtr table_scan(const Context& context, const std::shared_ptr<rm::Table>& table) {
  return std::make_shared<qe::TableScan>(context, qe::ScanTarget::whole(table));
}

void narrow(qe::IndexScan& scan, Compare comparison, qe::Expr value) {
  const qe::Expr key = column(scan, scan.index().definition().columns[0]);
  scan.narrow({.fixed = {}, .bounds = {qe::Expr::comparing(key, comparison, std::move(value))}});
}

OperatorPtr filter(const Context& context, const OperatorPtr& rows, qe::Expr left,
                   Compare comparison, qe::Expr right) {
  sql::require_comparable(left, right);
  return qe::filter(context, rows,
                    qe::Expr::comparing(std::move(left), comparison, std::move(right)));
}

OperatorPtr project(const Context& context, const OperatorPtr& rows,
                    std::span<const std::size_t> columns) {
  std::vector<qe::Expr> values;
  std::vector<qe::Output> outputs;
  for (const std::size_t position : columns) {
    values.push_back(column(*rows, position));
    outputs.push_back(rows->columns()[position]);
  }
  return qe::project(context, rows, std::move(values), std::move(outputs));
}

OperatorPtr aggregate(const Context& context, const OperatorPtr& rows, qe::Aggregation function,
                      qe::Expr value, std::optional<std::size_t> group) {
  std::vector<qe::Expr> groups;
  if (group) groups.push_back(column(*rows, *group));
  return qe::aggregate(context, rows, std::move(groups),
                       {sql::call_of(function, std::move(value))});
}

OperatorPtr join(const Context& context, const OperatorPtr& left, const OperatorPtr& right,
                 const Join& how) {
  const std::size_t block_bytes = how.size * context.session->pager().page_size();
  if (!how.comparison) {
    if (how.method != JoinMethod::Block) fail(ErrorCode::Invalid, "this join needs a condition");
    return qe::block_nested_loop_join(context, left, right, {}, block_bytes);
  }
  if (how.size == 0 && how.method != JoinMethod::Index)
    fail(ErrorCode::Invalid, "a join needs at least one page or partition");
  const qe::JoinKeys keys{.left = {column(*left, how.left)}, .right = {column(*right, how.right)}};
  sql::require_comparable(keys.left[0], keys.right[0]);
  const bool is_equality = how.comparison == Compare::Equal;

  OperatorPtr joined;
  if (how.method == JoinMethod::Hash) {
    if (!is_equality) fail(ErrorCode::Invalid, "a hash join can only test for equality");
    return qe::hash_join(context, left, right, {keys}, how.size);
  }
  if (how.method == JoinMethod::Block) {
    joined = qe::block_nested_loop_join(context, left, right, {is_equality ? keys : qe::JoinKeys()},
                                        block_bytes);
    if (is_equality) return joined;
  } else {
    const auto scan = std::dynamic_pointer_cast<qe::IndexScan>(right);
    if (!scan || scan->index().definition().columns[0] != how.right)
      fail(ErrorCode::Invalid, "an index join needs a scan of an index on {}",
           describe(keys.right[0]));
    narrow(*scan, mirrored(*how.comparison), keys.left[0]);
    joined = qe::index_nested_loop_join(context, left, scan, {});
  }
  return filter(context, joined, keys.left[0], *how.comparison,
                column(*joined, left->columns().size() + how.right));
}

}  // namespace quire::course::plans
