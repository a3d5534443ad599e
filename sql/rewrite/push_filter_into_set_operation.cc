// A test on the rows of a union, an intersect or an except can be tried on each of its inputs
// instead, where indexes may serve it. It must not fail on a row that the operation would have
// dropped.
#include "sql/rewrite/guards.h"
#include "sql/rewrite/rewrite.h"

namespace quire::sql::rewrite {

NodePtr push_filter_into_set_operation(const Node& node) {
  const auto* filter = node.as<logical::Filter>();
  const auto* operation = filter != nullptr ? node.input().as<logical::SetOperation>() : nullptr;
  // A test could tell apart two texts that the operation takes for one.
  if (operation == nullptr || !operation->folded_columns.empty()) return nullptr;
  logical::Tests moved;
  logical::Tests kept;
  for (const Expr& test : filter->tests) {
    const bool is_guarded = operation->op != qe::SetOperator::Union || !kept.empty();
    const bool moves =
        contains(test, Op::Column) && !is_volatile(test) && !(is_guarded && can_fail(test));
    (moves ? moved : kept).push_back(test);
  }
  if (moved.empty()) return nullptr;

  std::vector<NodePtr> inputs;
  for (const NodePtr& input : node.input().inputs) {
    logical::Tests copies = moved;
    for (Expr& test : copies)
      qe::for_each_column(test, [&](ColumnId& column) {
        column = column_id(output_relation(*input), position_of(column));
      });
    inputs.push_back(filtered(input, std::move(copies)));
  }
  return filtered(make(*operation, std::move(inputs)), std::move(kept));
}

}  // namespace quire::sql::rewrite
