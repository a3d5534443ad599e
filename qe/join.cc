#include "qe/join.h"

namespace quire::qe {

OperatorPtr join_on(const Context& context, const OperatorPtr& left, const OperatorPtr& right,
                    const ColumnJoin& join) {
  Expr left_key = Expr::of(join.left, left->columns()[join.left]);
  const Expr right_key = Expr::of(join.right, right->columns()[join.right]);
  require_comparable(left_key, right_key);
  const bool is_equality = join.comparison == Compare::Equal;
  const JoinKeys keys =
      is_equality ? JoinKeys{.left = {left_key}, .right = {right_key}} : JoinKeys{};
  if (join.size == 0 && join.method != ColumnJoin::Method::Index)
    fail(ErrorCode::Invalid, "a join needs at least one page or partition");

  OperatorPtr joined;
  if (join.method == ColumnJoin::Method::Hash) {
    if (!is_equality) fail(ErrorCode::Invalid, "a hash join can only test for equality");
    return hash_join(context, left, right, keys, join.size);
  }
  if (join.method == ColumnJoin::Method::Block) {
    joined = block_nested_loop_join(context, left, right, keys,
                                    join.size * context.session->pager().page_size());
    if (is_equality) return joined;
  } else {
    const auto scan = std::dynamic_pointer_cast<IndexScan>(right);
    if (!scan || scan->index().definition().columns[0] != join.right)
      fail(ErrorCode::Invalid, "an index join needs a scan of an index on {}", describe(right_key));
    joined = index_nested_loop_join(context, left, scan, mirrored(join.comparison), left_key);
  }
  const std::size_t column = left->columns().size() + join.right;
  return filter(context, joined,
                Expr::comparing(std::move(left_key), join.comparison,
                                Expr::of(column, joined->columns()[column])));
}

}  // namespace quire::qe
