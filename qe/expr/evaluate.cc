#include <cmath>

#include "qe/expr/functions.h"
#include "qe/expr/like.h"
#include "qe/expr/value_set.h"

namespace quire::qe {
namespace {

using Op = Expr::Op;

Datum integer_arithmetic(const Expr& expr, char op, std::int64_t a, std::int64_t b) {
  std::int64_t result = 0;
  bool overflowed = false;
  switch (op) {
    case '+': overflowed = __builtin_add_overflow(a, b, &result); break;
    case '-': overflowed = __builtin_sub_overflow(a, b, &result); break;
    case '*': overflowed = __builtin_mul_overflow(a, b, &result); break;
    case '%': result = b == -1 ? 0 : a % b; break;
    default:
      overflowed = a == INT64_MIN && b == -1;
      if (!overflowed) result = a / b;
  }
  if (overflowed) refuse_overflow(expr);
  return Datum::of_integer(result);
}

Datum float_arithmetic(const Expr& expr, char op, double a, double b) {
  double result = 0;
  switch (op) {
    case '+': result = a + b; break;
    case '-': result = a - b; break;
    case '*': result = a * b; break;
    default: result = a / b;
  }
  if (std::isinf(result) && std::isfinite(a) && std::isfinite(b)) refuse_overflow(expr);
  return Datum::of_double(result);
}

[[gnu::noinline]] Datum decimal_arithmetic(const Expr& expr, char op, Datum a, Datum b) {
  if (is_float(a.kind()) || is_float(b.kind()))
    return float_arithmetic(expr, op, a.number(), b.number());
  if (op == '/') return quotient(expr, a.scaled(), b.scaled());
  const int scale = scale_of_result(op, a.kind(), b.kind());
  const auto aligned = [&](Datum value) {
    return value.integer() * power_of_ten(scale - scale_of(value.kind()));
  };
  const __int128_t units = op == '*' ? __int128_t{a.integer()} * b.integer()
                                     : aligned(a) + (op == '+' ? aligned(b) : -aligned(b));
  const Datum result = to_decimal({.units = units, .scale = scale}, decimal_kind(scale));
  if (result.is_null()) refuse_overflow(expr);
  return result;
}

Datum arithmetic(const Expr& expr, Datums row) {
  Datum result = evaluate(expr.args[0], row);
  for (std::size_t i = 1; i < expr.args.size(); ++i) {
    const Datum operand = evaluate(expr.args[i], row);
    if (result.is_null() || operand.is_null()) return {};
    const char op = expr.operators[i - 1];
    if ((op == '/' || op == '%') && operand.number() == 0)
      fail_at(expr.args[i].position, ErrorCode::Invalid, "division by zero in {}", describe(expr));
    if (result.kind() == Kind::Integer && operand.kind() == Kind::Integer) {
      result = integer_arithmetic(expr, op, result.integer(), operand.integer());
    } else if (is_decimal(std::max(result.kind(), operand.kind()))) [[unlikely]] {
      result = decimal_arithmetic(expr, op, result, operand);
    } else {
      result = float_arithmetic(expr, op, result.number(), operand.number());
    }
  }
  return result;
}

Datum negate(const Expr& expr, Datum value) {
  if (is_exact(value.kind()))
    return {value.kind(), integer_arithmetic(expr, '-', 0, value.integer()).integer()};
  return {value.kind(), std::bit_cast<std::int64_t>(-value.number())};
}

Datum test(Datum a, Compare comparison, Datum b) {
  return a.is_null() || b.is_null() ? Datum()
                                    : Datum::of_bool(satisfies(compare(a, b), comparison));
}

// SQL's three-valued "and" (where false decides) and "or" (where true does).
template <class Term>
Datum combine(bool deciding, std::size_t first, std::size_t end, const Term& term) {
  Datum result = Datum::of_bool(!deciding);
  for (std::size_t i = first; i < end; ++i) {
    const Datum value = term(i);
    if (value.is_null()) {
      result = {};
    } else if (value.is_true() == deciding) {
      return value;
    }
  }
  return result;
}

Datum concatenate(const Expr& expr, Datums row) {
  expr.result.clear();
  for (const Expr& arg : expr.args) {
    const Datum value = evaluate(arg, row);
    if (value.is_null()) return {};
    append_result(expr, value.bytes());
  }
  return {expr.kind, expr.result};
}

Datum is_in(const Expr& expr, Datum value, Datums row) {
  ValueSet* const values = expr.values.get();
  if (value.is_null()) return expr.number && values->is_empty() ? Datum::of_bool(false) : Datum();
  if (values != nullptr && values->contains(value)) return Datum::of_bool(true);
  const Datum among_others = combine(true, 1, expr.args.size(), [&](std::size_t i) {
    return test(value, Compare::Equal, evaluate(expr.args[i], row));
  });
  return !among_others.is_true() && values != nullptr && values->has_null() ? Datum()
                                                                            : among_others;
}

Datum choose(const Expr& expr, Datums row) {
  const bool has_value = expr.op == Op::CaseOf;
  const Datum value = has_value ? evaluate(expr.args[0], row) : Datum();
  for (std::size_t i = has_value ? 1 : 0; i + 1 < expr.args.size(); i += 2) {
    if (has_value ? test(value, Compare::Equal, evaluate(expr.args[i], row)).is_true()
                  : holds(expr.args[i], row))
      return evaluate(expr.args[i + 1], row);
  }
  return evaluate(expr.args.back(), row);
}

// Those that give NULL if their first argument is NULL.
Datum compute_from(const Expr& expr, Datum first, Datums row) {
  switch (expr.op) {
    case Op::Negate: return negate(expr, first);
    case Op::Not: return Datum::of_bool(!first.is_true());
    case Op::Compare: return test(first, expr.comparison, evaluate(expr.args[1], row));
    case Op::Between:
      return combine(false, 1, 3, [&](std::size_t i) {
        return test(first, i == 1 ? Compare::GreaterEqual : Compare::LessEqual,
                    evaluate(expr.args[i], row));
      });
    case Op::Like: {
      const std::optional<Pattern> pattern = Pattern::of(expr, row);
      return pattern ? Datum::of_bool(pattern->matches(first.text())) : Datum();
    }
    default: return cast(expr, first);
  }
}

}  // namespace

void refuse_overflow(const Expr& expr) {
  fail_at(expr.position, ErrorCode::Limit, "overflow in {}", describe(expr));
}

bool holds(const Expr& test, Datums row) {
  const auto part_holds = [&](const Expr& part) { return holds(part, row); };
  if (test.op == Op::And) return std::ranges::all_of(test.args, part_holds);
  if (test.op == Op::Or) return std::ranges::any_of(test.args, part_holds);
  return evaluate(test, row).is_true();
}

Datum quotient(const Expr& expr, Scaled dividend, Scaled divisor) {
  constexpr __int128_t kKeptByDouble = power_of_ten(15);
  const Datum nearest = Datum::of_double(nearest_quotient(dividend, divisor));
  if (dividend.units > -kKeptByDouble && dividend.units < kKeptByDouble) return nearest;
  divisor = without_trailing_zeros(divisor);
  const Scaled exact{.units = dividend.units / divisor.units,
                     .scale = dividend.scale - divisor.scale};
  if (dividend.units % divisor.units != 0 ||
      is_same_number(exact, digits_of(nearest).value_or(Scaled())))
    return nearest;
  fail_at(expr.position, ErrorCode::Limit,
          "{} gives a double, which cannot hold all the digits of this quotient; cast the "
          "decimal to double first, if {} is near enough",
          describe(expr), to_text(nearest));
}

Datum compute(const Expr& expr, Datums row) {
  const auto arg = [&](std::size_t i) { return evaluate(expr.args[i], row); };
  switch (expr.op) {
    case Op::Parameter: return expr.argument->get();
    case Op::Arithmetic: return arithmetic(expr, row);
    case Op::Concatenate: return concatenate(expr, row);
    case Op::In: return is_in(expr, arg(0), row);
    case Op::IsNull: return Datum::of_bool(arg(0).is_null());
    case Op::And:
    case Op::Or: return combine(expr.op == Op::Or, 0, expr.args.size(), arg);
    case Op::Case:
    case Op::CaseOf: return choose(expr, row);
    case Op::Call: return expr.function->compute(expr, row);
    case Op::Subquery: return expr.values->only();
    case Op::Exists: return Datum::of_bool(!expr.values->is_empty());
    case Op::Aggregate:
      fail_at(expr.position, ErrorCode::Invalid, "{} is not allowed here", describe(expr));
    default: {
      const Datum first = arg(0);
      return first.is_null() ? first : compute_from(expr, first, row);
    }
  }
}

}  // namespace quire::qe
