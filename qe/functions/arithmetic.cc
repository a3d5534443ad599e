// Arithmetic on single values. This defines each result and each error. kernels.cc only does the
// ordinary cases faster.
#include <cmath>

#include "qe/functions/functions.h"

namespace quire::qe {
namespace {

Datum integer_arithmetic(const Call& call, char op, std::int64_t a, std::int64_t b) {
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
  if (overflowed) call.refuse_overflow();
  return Datum::of_integer(result);
}

Datum float_arithmetic(const Call& call, char op, double a, double b) {
  double result = 0;
  switch (op) {
    case '+': result = a + b; break;
    case '-': result = a - b; break;
    case '*': result = a * b; break;
    default: result = a / b;
  }
  if (std::isinf(result) && std::isfinite(a) && std::isfinite(b)) call.refuse_overflow();
  return Datum::of_double(result);
}

Datum decimal_arithmetic(const Call& call, char op, Datum a, Datum b) {
  if (op == '/') return quotient(call, a.scaled(), b.scaled());
  const int scale = scale_of_result(op, a.kind(), b.kind());
  const auto aligned = [&](Datum value) {
    return value.integer() * power_of_ten(scale - scale_of(value.kind()));
  };
  const __int128_t units = op == '*' ? __int128_t{a.integer()} * b.integer()
                                     : aligned(a) + (op == '+' ? aligned(b) : -aligned(b));
  const Datum result = to_decimal({.units = units, .scale = scale}, decimal_kind(scale));
  if (result.is_null()) call.refuse_overflow();
  return result;
}

}  // namespace

Datum arithmetic(const Call& call, std::size_t index, Datum a, Datum b) {
  const char op = call.expr.operators[index - 1];
  if ((op == '/' || op == '%') && is_number(b.kind()) && b.number() == 0)
    fail_at(call.expr.args[index].position, ErrorCode::Invalid, "division by zero in {}",
            call.describe(call.expr));
  if (a.kind() == Kind::Integer && b.kind() == Kind::Integer)
    return integer_arithmetic(call, op, a.integer(), b.integer());
  if (!is_number(a.kind()) || !is_number(b.kind())) {
    const Datum result = time_step(a, op, b);
    if (result.is_null()) call.refuse_overflow();
    return result;
  }
  if (is_float(a.kind()) || is_float(b.kind()))
    return float_arithmetic(call, op, a.number(), b.number());
  return decimal_arithmetic(call, op, a, b);
}

Datum negate(const Call& call, Datums args) {
  const Datum value = args[0];
  if (!is_float(value.kind()))
    return {value.kind(), integer_arithmetic(call, '-', 0, value.integer()).integer()};
  return {value.kind(), std::bit_cast<std::int64_t>(-value.number())};
}

Datum quotient(const Call& call, Scaled dividend, Scaled divisor) {
  constexpr __int128_t kKeptByDouble = power_of_ten(15);
  const Datum nearest = Datum::of_double(nearest_quotient(dividend, divisor));
  if (dividend.units > -kKeptByDouble && dividend.units < kKeptByDouble) return nearest;
  divisor = without_trailing_zeros(divisor);
  const Scaled exact{.units = dividend.units / divisor.units,
                     .scale = dividend.scale - divisor.scale};
  if (dividend.units % divisor.units != 0 ||
      is_same_number(exact, digits_of(nearest).value_or(Scaled())))
    return nearest;
  fail_at(call.expr.position, ErrorCode::Limit,
          "{} gives a double, which cannot hold all the digits of this quotient; cast the "
          "decimal to double first, if {} is near enough",
          call.describe(call.expr), to_text(nearest));
}

}  // namespace quire::qe
