// "where b.id is null" after a left join is the usual way to ask for the rows that have no match.
// An anti join can stop at a row's first match, where the left join would list them all.
#include "sql/rewrite/rewrite.h"

namespace quire::sql::rewrite {
namespace {

// Returns true if the column has a value in every row that the join has matched.
bool is_never_null_in_match(ColumnId column, const Node& outer) {
  const auto* scan = outer.input().as<logical::Scan>();
  if (scan != nullptr && scan->table->schema.columns[position_of(column)].not_null) return true;
  const auto is_it = [&](const Expr& side) {
    return side.op == Op::Column && side.column == column;
  };
  return std::ranges::any_of(outer.as<logical::OuterJoin>()->tests, [&](const Expr& test) {
    return test.op == Op::Compare && std::ranges::any_of(test.args, is_it);
  });
}

// Makes an anti join of the input, if the test asks for just its rows of NULLs.
bool absorb(const Expr& test, NodePtr& input) {
  const auto* outer = input->as<logical::OuterJoin>();
  if (outer == nullptr || outer->type == qe::JoinType::Semi || test.op != Op::IsNull ||
      test.args[0].op != Op::Column)
    return false;
  const ColumnId column = test.args[0].column;
  if (!input->relations.has(relation_of(column)) || !is_never_null_in_match(column, *input))
    return false;
  input = make(logical::OuterJoin{qe::JoinType::Anti, outer->tests}, input->inputs);
  return true;
}

}  // namespace

NodePtr turn_left_join_into_anti(const Node& node) {
  const auto* filter = node.as<logical::Filter>();
  const auto* join = filter != nullptr ? node.input().as<logical::Join>() : nullptr;
  if (join == nullptr || std::ranges::count(filter->tests, Op::IsNull, &Expr::op) == 0)
    return nullptr;
  std::vector<NodePtr> inputs = node.input().inputs;
  logical::Tests tests = filter->tests;
  for (NodePtr& input : inputs)
    std::erase_if(tests, [&](const Expr& test) { return absorb(test, input); });
  if (tests.size() == filter->tests.size()) return nullptr;
  return filtered(make(*join, std::move(inputs)), std::move(tests));
}

}  // namespace quire::sql::rewrite
