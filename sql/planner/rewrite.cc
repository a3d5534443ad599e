#include "sql/planner/rewrite.h"

#include <map>

#include "sql/planner/early_tests.h"

namespace quire::sql {
namespace {

using Op = Expr::Op;

// Whether it is surely NULL when all columns of those tables are.
bool turns_null(const Expr& expr, Tables tables) {
  const auto follows = [&](const Expr& arg) { return turns_null(arg, tables); };
  switch (expr.op) {
    case Op::Column: return is_within(tables_of(expr), tables);
    case Op::Negate:
    case Op::Arithmetic:
    case Op::Concatenate:
    case Op::Compare:
    case Op::Like:
    case Op::Not:
    case Op::Cast: return std::ranges::any_of(expr.args, follows);
    case Op::Between: return follows(expr.args[0]);
    case Op::In: return !expr.number && follows(expr.args[0]);
    default: return false;
  }
}

bool rejects_nulls(const Expr& test, Tables tables) {
  const auto rejects = [&](const Expr& part) { return rejects_nulls(part, tables); };
  if (test.op == Op::And) return std::ranges::any_of(test.args, rejects);
  if (test.op == Op::Or) return std::ranges::all_of(test.args, rejects);
  if (test.op == Op::In) return turns_null(test.args[0], tables);
  if (test.op == Op::Not && test.args[0].op == Op::IsNull)
    return turns_null(test.args[0].args[0], tables);
  return turns_null(test, tables);
}

// The column of its own tables that a subquery hands on unchanged at that position, if any.
const Expr* origin_of(const Selection& inner, std::size_t position) {
  const Expr* value = &inner.values[position];
  if (inner.is_grouped) {
    if (value->op != Op::Column || value->column >= inner.groups.size()) return nullptr;
    value = &inner.groups[value->column];
  }
  return value->op == Op::Column ? value : nullptr;
}

bool push_into(const Relation& relation, const Expr& test) {
  if (!relation.query || relation.query->limit || tables_of(test) != relation.bit()) return false;
  // Inside, it would also meet the rows of the groups that "having" excludes.
  if (!relation.query->having.empty() && can_fail(test)) return false;
  Expr inside = test;
  bool is_possible = true;
  qe::for_each_column(inside, [&](ColumnId& column) {
    const Expr* origin = origin_of(*relation.query, position_of(column));
    is_possible = is_possible && origin != nullptr;
    if (origin != nullptr) column = origin->column;
  });
  if (is_possible) relation.query->from.tests.push_back(std::move(inside));
  return is_possible;
}

// A test is guarded by those that were written before it.
void sort_as_written(std::vector<Expr>& tests) {
  std::multimap<std::size_t, Expr> by_position;
  for (Expr& test : tests) by_position.emplace(test.position, std::move(test));
  tests.clear();
  for (auto& [position, test] : by_position) tests.push_back(std::move(test));
}

}  // namespace

void tighten_left_joins(From& from) {
  for (std::size_t i = 0; i < from.optional.size();) {
    const Tables tables = from.optional[i].tables();
    if (std::ranges::none_of(from.tests,
                             [&](const Expr& test) { return rejects_nulls(test, tables); })) {
      ++i;
      continue;
    }
    From part = std::move(from.optional[i]);
    from.optional.erase(from.optional.begin() + static_cast<std::ptrdiff_t>(i));
    from.merge(std::move(part));
    sort_as_written(from.tests);
    i = 0;  // Its own tests may tighten an earlier one.
  }
}

void push_into_subqueries(From& from) {
  for (const Relation& relation : from.relations)
    std::erase_if(from.tests, [&](const Expr& test) { return push_into(relation, test); });
}

}  // namespace quire::sql
