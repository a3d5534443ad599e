// Equality is transitive. With the equality that two others imply, the planner can join its two
// tables first, and need not go through the third.
#include "sql/rewrite/rewrite.h"

namespace quire::sql::rewrite {
namespace {

bool equates_columns(const Expr& test) {
  return test.op == Op::Compare && test.comparison == Compare::Equal &&
         test.args[0].op == Op::Column && test.args[1].op == Op::Column &&
         test.args[0].kind == test.args[1].kind;
}

bool equates(const Expr& test, const Expr& a, const Expr& b) {
  return equates_columns(test) &&
         std::minmax(test.args[0].column, test.args[1].column) == std::minmax(a.column, b.column);
}

// Adds "a = c" if the two tests are "a = b" and "b = c", with their sides in any order.
void add_implied(const Expr& first, const Expr& second, logical::Tests& tests) {
  for (const std::size_t i : {0, 1}) {
    for (const std::size_t j : {0, 1}) {
      const Expr& a = first.args[1 - i];
      const Expr& c = second.args[1 - j];
      if (first.args[i].column == second.args[j].column &&
          relation_of(a.column) != relation_of(c.column) &&
          std::ranges::none_of(tests, [&](const Expr& test) { return equates(test, a, c); }))
        tests.push_back(Expr::comparing(a, Compare::Equal, c));
    }
  }
}

}  // namespace

// Each new test gives the planner more orders to weigh, so a join of many tables gets none.
NodePtr derive_equalities(const Node& node) {
  constexpr std::size_t kMostInputs = 8;
  constexpr std::size_t kMostEqualities = 16;
  const auto* join = node.as<logical::Join>();
  if (join == nullptr || node.inputs.size() < 3 || node.inputs.size() > kMostInputs) return nullptr;
  std::vector<const Expr*> equalities;
  for (const Expr& test : join->tests) {
    if (equates_columns(test)) equalities.push_back(&test);
  }
  if (equalities.size() > kMostEqualities) return nullptr;
  logical::Join wider = *join;
  for (std::size_t i = 0; i < equalities.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) add_implied(*equalities[j], *equalities[i], wider.tests);
  }
  return wider.tests.size() > join->tests.size() ? make(std::move(wider), node.inputs) : nullptr;
}

}  // namespace quire::sql::rewrite
