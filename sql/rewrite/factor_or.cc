// A test that every branch of an "or" has is taken out of it. There it can be the key of a join, or
// a search in an index.
#include "sql/logical/expression_index.h"
#include "sql/rewrite/guards.h"
#include "sql/rewrite/rewrite.h"

namespace quire::sql::rewrite {
namespace {

// Returns true if the list has the test, or the same comparison with its sides exchanged.
bool is_listed(const Expr& test, ExpressionIndex& list) {
  return list.find(test) ||
         (test.op == Op::Compare &&
          list.find(Expr::comparing(test.args[1], mirrored(test.comparison), test.args[0])));
}

// Returns the parts that all branches have, and that are safe to try first.
logical::Tests common_parts(const Expr& any) {
  logical::Tests common;
  for (const Expr& part : parts_of(any.args[0])) {
    if (!can_fail(part) && !is_volatile(part)) common.push_back(part);
  }
  for (std::size_t i = 1; i < any.args.size() && !common.empty(); ++i) {
    const logical::Tests parts(parts_of(any.args[i]).begin(), parts_of(any.args[i]).end());
    ExpressionIndex index(parts);
    std::erase_if(common, [&](const Expr& part) { return !is_listed(part, index); });
  }
  return common;
}

std::optional<logical::Tests> factored(const Expr& any) {
  logical::Tests tests = common_parts(any);
  if (tests.empty()) return std::nullopt;
  ExpressionIndex common(tests);
  Expr rest{.op = Op::Or, .kind = Kind::Bool, .position = any.position};
  for (const Expr& branch : any.args) {
    logical::Tests own;
    for (const Expr& part : parts_of(branch)) {
      if (!is_listed(part, common)) own.push_back(part);
    }
    if (own.empty()) return tests;  // The common parts are all that this branch needs.
    rest.args.push_back(Expr::all_of(std::move(own)));
  }
  tests.push_back(std::move(rest));
  return tests;
}

}  // namespace

NodePtr factor_or(const Node& node) { return with_changed_ors(node, factored); }

}  // namespace quire::sql::rewrite
