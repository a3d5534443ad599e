// If the rows of NULLs that a left join adds would fail a test anyway, it is an inner join. The
// planner may then start with either side.
#include "sql/rewrite/guards.h"
#include "sql/rewrite/rewrite.h"

namespace quire::sql::rewrite {
namespace {

// Returns true if the value is surely NULL when all columns of those relations are.
bool turns_null(const Expr& expr, const RelationSet& relations) {
  const auto follows = [&](const Expr& arg) { return turns_null(arg, relations); };
  switch (expr.op) {
    case Op::Column: return relations.has(relation_of(expr.column));
    case Op::Negate:
    case Op::Arithmetic:
    case Op::Concatenate:
    case Op::Compare:
    case Op::Like:
    case Op::ILike:
    case Op::Not:
    case Op::Cast: return std::ranges::any_of(expr.args, follows);
    case Op::Between: return follows(expr.args[0]);
    case Op::In: return !expr.subquery && follows(expr.args[0]);
    default: return false;
  }
}

bool rejects_nulls(const Expr& test, const RelationSet& relations) {
  const auto rejects = [&](const Expr& part) { return rejects_nulls(part, relations); };
  if (test.op == Op::And) return std::ranges::any_of(test.args, rejects);
  if (test.op == Op::Or) return std::ranges::all_of(test.args, rejects);
  if (test.op == Op::In) return turns_null(test.args[0], relations);
  if (test.op == Op::Not && test.args[0].op == Op::IsNull)
    return turns_null(test.args[0].args[0], relations);
  return turns_null(test, relations);
}

// A test is guarded by those that were written before it, so each goes back to its place. All those
// of a view have one position, and there the ones that cannot fail go first.
void merge_as_written(logical::Tests& tests, const logical::Tests& more) {
  std::multimap<std::pair<std::size_t, bool>, Expr> by_position;
  for (const Expr& test : more) by_position.emplace(std::pair(test.position, can_fail(test)), test);
  for (const Expr& test : tests)
    by_position.emplace(std::pair(test.position, can_fail(test)), test);
  tests.clear();
  for (auto& [position, test] : by_position) tests.push_back(std::move(test));
}

}  // namespace

NodePtr turn_left_join_into_inner(const Node& node) {
  const auto* filter = node.as<logical::Filter>();
  const auto* join = filter != nullptr ? node.input().as<logical::Join>() : nullptr;
  if (join == nullptr) return nullptr;
  const auto is_pointless = [&](const NodePtr& input) {
    const auto* outer = input->as<logical::OuterJoin>();
    const auto rejects = [&](const Expr& test) { return rejects_nulls(test, input->relations); };
    return outer != nullptr && outer->type == qe::JoinType::Left &&
           std::ranges::any_of(filter->tests, rejects);
  };
  std::vector<NodePtr> inputs = node.input().inputs;
  const auto found = std::ranges::find_if(inputs, is_pointless);
  if (found == inputs.end()) return nullptr;

  const NodePtr outer = std::move(*found);
  logical::Tests tests = filter->tests;
  merge_as_written(tests, outer->as<logical::OuterJoin>()->tests);
  const auto* inner_join = outer->input().as<logical::Join>();
  const std::vector<NodePtr>& sides =
      inner_join != nullptr && inner_join->tests.empty() ? outer->input().inputs : outer->inputs;
  inputs.insert(inputs.erase(found), sides.begin(), sides.end());
  // The tests of its "on" may now do the same to an earlier left join.
  const NodePtr result = filtered(make(*join, std::move(inputs)), std::move(tests));
  const NodePtr further = turn_left_join_into_inner(*result);
  return further ? further : result;
}

}  // namespace quire::sql::rewrite
