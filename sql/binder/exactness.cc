#include "sql/binder/exactness.h"

#include <charconv>
#include <cmath>

#include "qe/expr/functions.h"

namespace quire::sql {
namespace {

using Op = Expr::Op;

// Whether it is a literal whose double stands for other digits than were written.
bool has_lost_digits(const Expr& expr) {
  return expr.op == Op::Constant && !expr.is_plain_literal();
}

// 0.57 * 100 has the digits 57, and a double a little below that. Only beside a decimal is such a
// result taken by its digits.
bool is_folded_inexactly(const Expr& literal) {
  double nearest = 0;
  const std::string& digits = literal.digits;
  const auto [stop, error] = std::from_chars(digits.data(), digits.data() + digits.size(), nearest);
  return error == std::errc() && stop == digits.data() + digits.size() &&
         nearest != literal.constant.get().number();
}

[[noreturn]] void refuse_digits(const Expr& literal) {
  fail_at(literal.position, ErrorCode::Limit,
          "{} has more than the {} digits of a decimal; shorten it, or cast it to double",
          quoted(Datum::of_text(literal.digits)), kMaxDigits);
}

// Returns the integer or the decimal that has the number's digits, or else NULL.
Datum exact_value(Scaled number, Kind wanted) {
  const std::optional<std::int64_t> whole = whole_number(number);
  const Datum integer = whole ? Datum::of_integer(*whole) : Datum();
  const Datum decimal = to_decimal(number);
  return (whole && wanted == Kind::Integer) || decimal.is_null() ? integer : decimal;
}

// Whether no value of the kind lies between the two numbers, or equals one of them.
bool compare_alike(Scaled a, Scaled b, Kind kind) {
  const Scaled cut_a = truncated(a, scale_of(kind));
  const Scaled cut_b = truncated(b, scale_of(kind));
  const auto is_beyond_all = [](Scaled number) { return !whole_number(truncated(number, 0)); };
  if (is_beyond_all(a) && is_beyond_all(b)) return true;
  return is_same_number(cut_a, cut_b) && !is_same_number(a, cut_a) && !is_same_number(b, cut_b);
}

// Whether any of the steps that give a double passes the test.
template <class Test>
bool has_float_step(const Expr& value, const Test& test) {
  bool is_found = false;
  walk(value, [&](const Expr& step) {
    is_found = is_found || (is_float(step.kind) && test(step));
    return is_float(step.kind) && !is_found;
  });
  return is_found;
}

// Whether the step is a double by its type or by a cast, so that the user expects rounding.
bool is_declared_float(const Expr& step) {
  return (step.args.empty() && step.op != Op::Constant) || (step.op == Op::Cast && step.declared) ||
         (step.op == Op::Call && is_time(step.args[0].kind));
}

// The arguments are a double, and the number of its decimals that must be known.
Datum require_known_digits(const Expr& call, Datums row) {
  constexpr double kTwoTo53 = 9007199254740992.0;
  const Datum value = evaluate(call.args[0], row);
  const std::int64_t scale = call.args[1].constant.get().integer();
  if (value.is_null() ||
      std::abs(value.number()) * static_cast<double>(power_of_ten(scale)) < kTwoTo53)
    return value;
  fail_at(call.position, ErrorCode::Limit,
          "{} is worked out as a double, and at {} that is too coarse for {}; use only integers "
          "and decimals with + - and *, or cast it to double if it is near enough",
          describe(call.args[0]), to_text(value),
          scale == 0 ? "a whole number" : fmt::format("{} decimals", scale));
}

// m / 2 and n * 1.5 start from exact numbers, but give doubles. This has such a result checked
// before it counts as exact again.
void guard_digits(Expr& value, int scale) {
  static constexpr qe::Function kGuard{.name = "",
                                       .least = 2,
                                       .most = 2,
                                       .takes = {},
                                       .gives = Kind::Double,
                                       .compute = require_known_digits};
  if (value.kind != Kind::Double || is_given(value) || has_float_step(value, is_declared_float))
    return;
  value = Expr::around(Op::Call, std::move(value), Kind::Double);
  value.function = &kGuard;
  value.args.push_back(Expr::of(Datum::of_integer(scale)));
}

// round() of an integer gives a double, unless that would only be made exact again.
void keep_exact(Expr& value, Kind target) {
  const bool rounds_integer = value.op == Op::Call &&
                              value.function->gives == qe::Function::kAsRounded &&
                              value.args[0].kind == Kind::Integer;
  if (rounds_integer) value.kind = Kind::Integer;
  guard_digits(value, scale_of(target));
}

}  // namespace

void make_exact(Expr& literal, Arguments& arguments) {
  if (!is_given(literal) || literal.kind != Kind::Double) return;
  arguments.settle(literal);
  const std::optional<Scaled> digits =
      literal.digits.empty() ? digits_of(literal.constant.get()) : parse_scaled(literal.digits);
  const Datum value = digits ? to_decimal(*digits) : Datum();
  if (!value.is_null()) set_constant(literal, value);
}

void make_exact_operand(Expr& literal, bool is_term, Arguments& arguments) {
  make_exact(literal, arguments);
  if (has_lost_digits(literal) || (is_term && !literal.digits.empty())) refuse_digits(literal);
}

void make_exact_for_comparison(Expr& literal, Kind other) {
  if (!has_lost_digits(literal) || (other == Kind::Integer && is_folded_inexactly(literal))) return;
  const std::optional<Scaled> written = parse_scaled(literal.digits);
  if (!written) refuse_digits(literal);
  if (const Datum value = exact_value(*written, other); !value.is_null()) {
    set_constant(literal, value);
  } else if (!compare_alike(*written, digits_of(literal.constant.get()).value_or(Scaled()),
                            other)) {
    refuse_digits(literal);
  }
}

void make_exact_for_cast(Expr& value, Kind target) {
  keep_exact(value, target);
  if (!has_lost_digits(value) || (target == Kind::Integer && is_folded_inexactly(value))) return;
  const std::optional<Scaled> written = parse_scaled(value.digits);
  if (!written) refuse_digits(value);
  // The cast of text rounds to a decimal, and refuses an integer that is out of range.
  const Scaled cut = truncated(*written, 0);
  const std::optional<std::int64_t> whole = whole_number(cut);
  const std::string text = target == Kind::Integer && whole ? std::to_string(*whole) : value.digits;
  set_constant(value, Datum::of_text(text));
}

void make_exact_for_column(Expr& value, const rbf::Column& column) {
  if (!is_exact(column.kind())) return;
  keep_exact(value, column.kind());
  if (!has_lost_digits(value) || (column.kind() == Kind::Integer && is_folded_inexactly(value)))
    return;
  const OwnedDatum exact = qe::written_value(value, column);
  set_constant(value, exact.get());
}

// Places beyond those of the decimals that went in are a double's to round.
void make_exact_for_rounding(Expr& value, std::int64_t places) {
  Kind widest = Kind::Null;
  walk(value, [&](const Expr& node) {
    widest = std::max(widest, node.kind);
    return is_float(node.kind);
  });
  if (is_decimal(widest) && places >= 0 && places <= scale_of(widest))
    guard_digits(value, static_cast<int>(places));
}

bool has_written_point(const Expr& value) {
  const auto has_point = [](const Expr& step) {
    return step.digits.find('.') != std::string::npos;
  };
  const auto is_other_double = [](const Expr& step) {
    return is_declared_float(step) || step.op == Op::Cast ||
           (step.op == Op::Constant && step.digits.empty());
  };
  return has_float_step(value, has_point) && !has_float_step(value, is_other_double);
}

}  // namespace quire::sql
