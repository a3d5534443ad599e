#include "sql/rewrite/guards.h"

#include <cmath>

#include "qe/functions/defined_function.h"
#include "qe/functions/functions.h"

namespace quire::sql {
namespace {

Datum first_argument(const qe::Call& /*call*/, Datums args) { return args[0]; }

constexpr qe::Function kAfterJoining{.name = "",
                                     .min_arguments = 2,
                                     .max_arguments = SIZE_MAX,
                                     .takes = {qe::Function::Takes::Alike},
                                     .gives = qe::Function::Gives::Rule::AsFirst,
                                     .compute = first_argument,
                                     .nulls = qe::Function::Nulls::ArePassed};

bool is_safe_divisor(const Expr& divisor) {
  return divisor.op == Op::Constant && std::abs(divisor.constant.get().number()) >= 1 &&
         divisor.constant.get().number() != -1;
}

// Returns true if the step has no result for some ordinary values, as a cast of 'x' has not.
bool can_step_refuse(const Expr& step) {
  if (step.op == Op::Subquery || step.op == Op::Exists) return true;
  if (step.op == Op::Call)
    return step.function->results == qe::Function::Results::MayBeErrors ||
           qe::as_defined(step.function) != nullptr;
  if (step.op == Op::Like || step.op == Op::ILike)
    return step.args.size() > 2 && step.args[2].op != Op::Constant;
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
  return can_overflow || can_step_refuse(step);
}

bool has_step(const Expr& expr, bool (*is_meant)(const Expr&)) {
  bool is_found = false;
  walk(expr, [&](const Expr& step) {
    is_found = is_found ||
               (is_meant(step) && (contains(step, Op::Column) || contains(step, Op::Variable)));
    return !is_found && step.op != Op::UnlessError;
  });
  return is_found;
}

}  // namespace

bool can_fail(const Expr& expr) { return has_step(expr, can_step_fail); }
bool can_refuse_value(const Expr& expr) { return has_step(expr, can_step_refuse); }

Expr after_joining(Expr expr, std::vector<Expr> columns) {
  const Kind kind = expr.kind;
  Expr call = Expr::around(Op::Call, std::move(expr), kind);
  call.function = &kAfterJoining;
  std::ranges::move(columns, std::back_inserter(call.args));
  return call;
}

const Expr* inner_test(const Expr* test) {
  return test->op == Op::UnlessError ? test->args.data() : test;
}

const Expr& unwrapped(const Expr& expr) {
  const bool is_wrapped = expr.op == Op::UnlessError || expr.function == &kAfterJoining;
  return is_wrapped ? unwrapped(expr.args[0]) : expr;
}

}  // namespace quire::sql
