// An "or" over several tables can be tried only after they are joined. But if each of its branches
// says something about one table alone, the "or" of those parts can thin that table out before.
#include <set>

#include "sql/rewrite/guards.h"
#include "sql/rewrite/rewrite.h"

namespace quire::sql::rewrite {
namespace {

// Returns what `any` implies for the relation, if every branch implies something.
std::optional<Expr> implied_test(const Expr& any, const RelationSet& relation) {
  Expr implied{.op = Op::Or, .kind = Kind::Bool, .position = any.position};
  for (const Expr& branch : any.args) {
    logical::Tests own;
    for (const Expr& part : parts_of(branch)) {
      if (relations_of(part) == relation && !can_fail(part) && !is_volatile(part))
        own.push_back(part);
    }
    if (own.empty()) return std::nullopt;
    implied.args.push_back(Expr::all_of(std::move(own)));
  }
  return implied;
}

std::optional<logical::Tests> with_implied_tests(const Expr& any) {
  std::set<RelationId> relations;
  qe::for_each_column(any, [&](ColumnId column) { relations.insert(relation_of(column)); });
  if (relations.size() < 2) return std::nullopt;
  logical::Tests tests;
  for (const RelationId relation : relations) {
    if (std::optional<Expr> implied = implied_test(any, RelationSet(relation)))
      tests.push_back(std::move(*implied));
  }
  if (tests.empty()) return std::nullopt;
  tests.push_back(any);
  return tests;
}

}  // namespace

NodePtr derive_tests_from_or(const Node& node) {
  return with_changed_ors(node, with_implied_tests);
}

}  // namespace quire::sql::rewrite
