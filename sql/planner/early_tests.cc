#include "sql/planner/early_tests.h"

#include <map>

#include "qe/expr/functions.h"

namespace quire::sql {
namespace {

using Op = Expr::Op;

Datum pass_on_error(const Expr& call, Datums row) {
  try {
    return evaluate(call.args[0], row);
  } catch (const Error& error) {
    // Only the error of an expression has a position. One of the disk must not be hidden.
    if (!error.position()) throw;
    return Datum::of_bool(true);
  }
}

Datum first_argument(const Expr& call, Datums row) { return evaluate(call.args[0], row); }

constexpr qe::Function kUnlessError{.name = "unless_error",
                                    .least = 1,
                                    .most = 1,
                                    .takes = {},
                                    .gives = Kind::Bool,
                                    .compute = pass_on_error};
// Its further arguments are columns. They only keep it from running before their tables join.
constexpr qe::Function kAfterJoining{.name = "",
                                     .least = 2,
                                     .most = SIZE_MAX,
                                     .takes = {},
                                     .gives = qe::Function::kAsFirst,
                                     .compute = first_argument};

bool is_safe_divisor(const Expr& divisor) {
  return divisor.op == Op::Constant && std::abs(divisor.constant.get().number()) >= 1 &&
         divisor.constant.get().number() != -1;
}

// Whether this step has no result for ordinary values, as a cast of 'x' or a division by 0 has not.
bool can_refuse_value(const Expr& step) {
  if (step.op == Op::Like) return step.args.size() > 2 && step.args[2].op != Op::Constant;
  if (step.op == Op::Cast)
    return is_string(step.args[0].kind) || step.kind == Kind::Integer || step.type().length > 0;
  for (std::size_t i = 0; step.op == Op::Arithmetic && i < step.operators.size(); ++i) {
    const char op = step.operators[i];
    if ((op == '/' || op == '%') && !is_safe_divisor(step.args[i + 1])) return true;
  }
  return false;
}

bool can_step_fail(const Expr& step) {
  const bool takes_number = !step.args.empty() && is_number(step.args[0].kind);
  const bool can_overflow = step.op == Op::Negate ||
                            (step.op == Op::Arithmetic && step.operators != "%") ||
                            (step.op == Op::Call && takes_number &&
                             step.function->takes[0] == qe::Function::Takes::Number);
  return can_overflow || can_refuse_value(step);
}

bool has_step(const Expr& expr, bool (*is_meant)(const Expr&)) {
  bool is_found = false;
  walk(expr, [&](const Expr& step) {
    is_found = is_found || (is_meant(step) && contains(step, Op::Column));
    return !is_found && step.function != &kUnlessError;
  });
  return is_found;
}

// The parts that cannot fail stay as they are, so that an index can serve them.
void let_errors_pass(Expr& test) {
  if (test.op == Op::And || test.op == Op::Or) {
    std::ranges::for_each(test.args, let_errors_pass);
  } else if (can_fail(test)) {
    test = Expr::around(Op::Call, std::move(test));
    test.function = &kUnlessError;
  }
}

// The tables that the tests so far have joined to each other.
class JoinedTables {
 public:
  void add(const Expr& test) {
    const Tables tables = with(tables_of(test));
    if (std::popcount(tables) < 2) return;
    std::erase_if(groups_, [&](Tables group) { return is_within(group, tables); });
    groups_.push_back(tables);
    walk(test, [&](const Expr& node) {
      if (node.op == Op::Column) columns_.try_emplace(table_of(node.column), node);
      return true;
    });
  }
  bool has_any_of(const Expr& test) const {
    const Tables tables = tables_of(test);
    return std::ranges::any_of(groups_, [&](Tables group) { return (group & tables) != 0; });
  }

  // The guards are the other tables that decide which rows the expression may meet.
  void keep_behind_guards(Expr& expr) const {
    const Tables guards = with(tables_of(expr)) & ~tables_of(expr);
    if (guards == 0) return;
    const Kind kind = expr.kind;
    expr = Expr::around(Op::Call, std::move(expr), kind);
    expr.function = &kAfterJoining;
    for (const auto& [table, column] : columns_) {
      if (is_within(Tables{1} << table, guards)) expr.args.push_back(column);
    }
  }

 private:
  Tables with(Tables tables) const {
    for (const Tables group : groups_) tables |= (group & tables) != 0 ? group : 0;
    return tables;
  }

  std::vector<Tables> groups_;
  std::map<std::size_t, Expr> columns_;  // One of each table in a group.
};

bool may_be_join_key(const Expr& test) {
  return test.op == Op::Compare && test.comparison == Compare::Equal &&
         tables_of(test.args[0]) != 0 && tables_of(test.args[1]) != 0 &&
         (tables_of(test.args[0]) & tables_of(test.args[1])) == 0;
}

// A join cannot let a row through that has no key, so a key waits for its guards. One that can
// only overflow does not, or a.k = b.k and a.n + 1 = b.n would be a join on k alone.
void protect_key(Expr& test, const JoinedTables& joined) {
  for (Expr& side : test.args) {
    if (has_step(side, can_refuse_value)) joined.keep_behind_guards(side);
  }
}

// A test of a left join decides which rows get NULLs, so it cannot be tried again later. It waits
// for the inner joins instead, and for the tests before it in its own "on".
void protect_left_joins(From& from) {
  Tables inner = 0;
  for (const Relation& relation : from.relations) inner |= relation.bit();
  JoinedTables inner_joins;
  for (const Expr& test : from.tests) {
    if (is_within(tables_of(test), inner)) inner_joins.add(test);
  }
  for (From& part : from.optional) {
    JoinedTables joined = inner_joins;
    for (Expr& test : part.tests) {
      if (may_be_join_key(test)) {
        protect_key(test, joined);
      } else if (can_fail(test)) {
        joined.keep_behind_guards(test);
      }
      joined.add(test);
    }
  }
}

}  // namespace

bool can_fail(const Expr& expr) { return has_step(expr, can_step_fail); }

std::vector<Expr> protect_early_tests(From& from) {
  std::vector<Expr> late_tests;
  if (std::popcount(from.tables()) < 2) return late_tests;
  JoinedTables joined;
  for (const From& part : from.optional) {
    for (const Expr& test : part.tests) joined.add(test);
  }
  protect_left_joins(from);
  for (Expr& test : from.tests) {
    if (may_be_join_key(test)) {
      protect_key(test, joined);
    } else if (can_fail(test) && (joined.has_any_of(test) || !late_tests.empty())) {
      late_tests.push_back(test);
      let_errors_pass(test);
    }
    joined.add(test);
  }
  return late_tests;
}

const Expr& unprotected(const Expr& expr) {
  const bool is_wrapped = expr.function == &kUnlessError || expr.function == &kAfterJoining;
  return is_wrapped ? unprotected(expr.args[0]) : expr;
}

}  // namespace quire::sql
