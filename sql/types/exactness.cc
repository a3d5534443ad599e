#include "sql/types/exactness.h"

#include <charconv>
#include <cmath>
#include "sql/types/collation.h"

#include "qe/functions/functions.h"

namespace quire::sql {
namespace {

constexpr double kTwoTo53 = 9007199254740992.0;  // From here on, doubles are over 1 apart.

// Returns true if it is a literal whose double stands for other digits than were written.
bool has_lost_digits(const Expr& expr) {
  return expr.op == Op::Constant && !qe::keeps_all_digits(expr.constant.get(), expr.digits);
}

// Returns true if the double may stand in for the digits of a literal that meets exact numbers of
// that kind.
bool is_double_enough(const Expr& literal, Kind kind) {
  const double number = literal.constant.get().number();
  const std::string& digits = literal.digits;
  double nearest = 0;
  const bool is_known =
      std::from_chars(digits.data(), digits.data() + digits.size(), nearest).ec == std::errc();
  // 0.57 * 100 has the digits 57, and a double a little below that. Beside an integer, the result
  // of such arithmetic is the double, as long as a double can hold every integer of its size.
  if (kind == Kind::Integer && (!is_known || nearest != number)) return std::abs(number) < kTwoTo53;
  if (is_known) return false;
  // Digits that were lost cannot matter far from each value of the kind, and each point halfway.
  const double halves = 2 * number * static_cast<double>(power_of_ten(scale_of(kind)));
  return std::abs(halves - std::round(halves)) > std::abs(halves) * 1e-12;
}

[[noreturn]] void refuse_digits(const Expr& literal) {
  fail_at(literal.position, ErrorCode::Limit,
          "{} has more than the {} digits of a decimal; shorten it, or cast it to double",
          literal.digits, kMaxDigits);
}

// Returns the integer or the decimal that has the number's digits, or else NULL.
Datum exact_value(Scaled number, Kind wanted) {
  const std::optional<std::int64_t> whole = whole_number(number);
  const Datum integer = whole ? Datum::of_integer(*whole) : Datum();
  const Datum decimal = to_decimal(number);
  return (whole && wanted == Kind::Integer) || decimal.is_null() ? integer : decimal;
}

// Returns true if no value of the kind lies between the two numbers, or equals one of them.
bool compare_alike(Scaled a, Scaled b, Kind kind) {
  const Scaled cut_a = truncated(a, scale_of(kind));
  const Scaled cut_b = truncated(b, scale_of(kind));
  const auto is_beyond_all = [](Scaled number) { return !whole_number(truncated(number, 0)); };
  if (is_beyond_all(a) && is_beyond_all(b)) return true;
  return is_same_number(cut_a, cut_b) && !is_same_number(a, cut_a) && !is_same_number(b, cut_b);
}

// Returns true if any of the steps that give a double passes the test.
template <class Test>
bool has_float_step(const Expr& value, const Test& test) {
  bool is_found = false;
  walk(value, [&](const Expr& step) {
    is_found = is_found || (is_float(step.kind) && test(step));
    return is_float(step.kind) && !is_found;
  });
  return is_found;
}

// Returns true if the step is a double by its type or by a cast, so that the user expects rounding.
bool is_declared_float(const Expr& step) {
  return step.declared || step.kind == Kind::Real || step.op == Op::Parameter ||
         (step.op == Op::Call && step.function->gives.kind == Kind::Double &&
          !step.function->name.empty());
}

// Returns true if the value is that of a / b for two exact numbers, with nothing left over.
bool is_exact_quotient(const Expr& division, Datum value, const qe::Call& call) {
  if (division.op != Op::Arithmetic || division.operators != "/" ||
      !std::ranges::all_of(division.args, is_exact, &Expr::kind))
    return false;
  const Scaled divisor = call.evaluate(division.args[1]).scaled();
  const Scaled digits = digits_of(value).value_or(Scaled());
  return is_same_number(
      {.units = digits.units * divisor.units, .scale = digits.scale + divisor.scale},
      call.evaluate(division.args[0]).scaled());
}

// The arguments are a double, and the number of its decimals that must be known.
Datum require_known_digits(const qe::Call& call, Datums args) {
  const Datum value = args[0];
  const std::int64_t scale = args[1].integer();
  if (std::abs(value.number()) * static_cast<double>(power_of_ten(scale)) < kTwoTo53 ||
      is_exact_quotient(call.expr.args[0], value, call))
    return value;
  fail_at(call.expr.position, ErrorCode::Limit,
          "{} is worked out as a double, and at {} that is too coarse for {}; use only integers "
          "and decimals with + - and *, or cast it to double if it is near enough",
          call.describe(call.expr.args[0]), to_text(value),
          scale == 0 ? "a whole number" : fmt::format("{} decimals", scale));
}

// m / 2 and n * 1.5 start from exact numbers, but give doubles. This has such a result checked
// before it counts as exact again.
void guard_digits(Expr& value, int scale) {
  static constexpr qe::Function kGuard{.name = "",
                                       .min_arguments = 2,
                                       .max_arguments = 2,
                                       .takes = {},
                                       .gives = Kind::Double,
                                       .compute = require_known_digits};
  if (value.kind != Kind::Double || is_constant_or_parameter(value) ||
      has_float_step(value, is_declared_float))
    return;
  value = Expr::around(Op::Call, std::move(value), Kind::Double);
  value.function = &kGuard;
  value.args.push_back(Expr::of(Datum::of_integer(scale)));
}

bool is_rounding(const Expr& value) {
  return value.op == Op::Call && value.function->gives.rule == qe::Function::Gives::Rule::AsRounded;
}

// Returns nothing if the places differ from row to row.
std::optional<std::int64_t> places_of(const Expr& rounding) {
  if (rounding.args.size() == 1) return 0;
  if (rounding.args[1].op != Op::Constant) return std::nullopt;
  return rounding.args[1].constant.get().integer();
}

// round() of an integer gives a double, unless that would only be made exact again.
void keep_exact(Expr& value, Kind target) {
  std::int64_t scale = scale_of(target);
  if (is_rounding(value)) {
    if (value.args[0].kind == Kind::Integer) value.kind = Kind::Integer;
    scale = std::clamp<std::int64_t>(places_of(value).value_or(scale), 0, scale);
  }
  guard_digits(value, static_cast<int>(scale));
}

// The doubles in "price * (1 - 0.07)" come to 0.9299999999999999, and its digits to 0.93.
std::string digits_of_arithmetic(const Expr& constants, Arguments& arguments) {
  const auto is_written = [](const Expr& arg) {
    return !is_float(arg.kind) || !arg.digits.empty();
  };
  const bool should_be_exact = constants.operators.find('/') == std::string::npos &&
                               std::ranges::all_of(constants.args, is_written);
  // A result of 19 digits is too long for a decimal, but may be a bigint.
  for (const bool prefers_integers : {false, should_be_exact}) {
    Expr exact = constants;
    try {
      for (Expr& arg : exact.args) {
        const std::optional<Scaled> written =
            prefers_integers ? parse_scaled(arg.digits) : std::nullopt;
        if (const std::optional<std::int64_t> whole =
                written ? whole_number(*written) : std::nullopt)
          set_constant(arg, Datum::of_integer(*whole));
      }
      for (Expr& arg : exact.args) make_exact_operand(arg, is_sum(exact), arguments);
      check_types(exact, arguments);
      return is_exact(exact.kind) ? to_text(arguments.evaluate(exact)) : "";
    } catch (const Error&) {
      continue;
    }
  }
  return should_be_exact ? '(' + describe(constants) + ')' : "";
}

std::string digits_of_rounding(const Expr& call) {
  constexpr std::int64_t kFar = 400;
  const Expr& literal = call.args[0];
  const std::optional<Scaled> written = parse_scaled(literal.digits);
  if (!written || !has_lost_digits(literal)) return "";
  const auto places = static_cast<int>(std::clamp(places_of(call).value_or(0), -kFar, kFar));
  if (places >= written->scale) return literal.digits;
  Scaled rounded = truncated(*written, places + 1);
  rounded.units += rounded.units < 0 ? -5 : 5;
  return fmt::format("{}e{}", truncated(rounded, places).units, -places);
}

}  // namespace

void keep_digits_of_result(Expr& folded, Arguments& arguments) {
  if (folded.constant.get().kind() != Kind::Double || folded.op == Op::Cast) return;
  const double result = folded.constant.get().number();
  if (folded.op == Op::Arithmetic) {
    folded.digits = digits_of_arithmetic(folded, arguments);
    return;
  }
  if (is_rounding(folded)) {
    folded.digits = digits_of_rounding(folded);
    Buffer unused;
    const Datum nearest = from_text(folded.digits, Kind::Double, unused);
    if (!nearest.is_null()) folded.constant = nearest;
    return;
  }
  if (is_declared_float(folded)) return;
  // A sign, abs(), coalesce() and a case give one of their arguments, perhaps with the other sign.
  for (const Expr& arg : folded.args) {
    if (arg.digits.empty() || std::abs(arg.constant.get().number()) != std::abs(result)) continue;
    const std::string size = arg.digits.substr(arg.digits.starts_with('-') ? 1 : 0);
    const std::string digits = (result < 0 ? "-" : "") + size;
    // Two literals may have one double, and then it is not known which was meant.
    const bool is_in_doubt =
        !folded.digits.empty() && folded.digits != digits && has_lost_digits(arg);
    if (folded.digits.empty() || is_in_doubt)
      folded.digits = is_in_doubt ? '(' + digits + ')' : digits;
  }
}

std::optional<qe::DeclaredType> declared_type_of(const Expr& value) {
  if (value.kind == Kind::Text && (value.collate || value.declared)) {
    qe::DeclaredType type = value.type();
    type.collation = common_collation(std::array{&value});
    return type;
  }
  if (value.declared || value.kind != Kind::Double || !has_float_step(value, is_declared_float))
    return value.declared;
  return qe::DeclaredType::widest(Kind::Double);
}

void make_exact(Expr& literal, Arguments& arguments) {
  if (!is_constant_or_parameter(literal) || literal.kind != Kind::Double) return;
  static constexpr qe::Function kAsDecimal{.name = "",
                                           .min_arguments = 1,
                                           .max_arguments = 1,
                                           .takes = {},
                                           .gives = Kind::Decimal,
                                           .compute = [](const qe::Call& /*call*/, Datums args) {
                                             return as_decimal_if_possible(args[0]);
                                           }};
  if (literal.op == Op::Parameter) {
    convert_parameter(literal, kAsDecimal, Kind::Decimal, arguments);
    if (literal.kind == Kind::Double) arguments.freeze_as_constant(literal);
    return;
  }
  const std::optional<Scaled> digits =
      literal.digits.empty() ? digits_of(literal.constant.get()) : parse_scaled(literal.digits);
  const Datum value = digits ? to_decimal(*digits) : Datum();
  if (!value.is_null()) set_constant(literal, value);
}

Datum as_decimal_if_possible(Datum value) {
  const std::optional<Scaled> digits =
      value.kind() == Kind::Double ? digits_of(value) : std::nullopt;
  const Datum decimal = digits ? to_decimal(*digits) : Datum();
  return decimal.is_null() ? value : decimal;
}

void make_exact_operand(Expr& literal, bool is_term, Arguments& arguments) {
  make_exact(literal, arguments);
  if (has_lost_digits(literal) || (is_term && !literal.digits.empty())) refuse_digits(literal);
}

void make_exact_for_comparison(Expr& literal, Kind other) {
  if (!has_lost_digits(literal) || is_double_enough(literal, other)) return;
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
  if (!has_lost_digits(value) || is_double_enough(value, target)) return;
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
  if (!has_lost_digits(value) || is_double_enough(value, column.kind())) return;
  const OwnedDatum exact = qe::exact_value_of_literal(value.digits, value.position, column);
  set_constant(value, exact.get());
}

// Places beyond those of the decimals that went in are a double's to round.
void make_exact_for_rounding(Expr& call) {
  Expr& value = call.args[0];
  const std::int64_t places = places_of(call).value_or(-1);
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
           (step.args.empty() && step.digits.empty());
  };
  return has_float_step(value, has_point) && !has_float_step(value, is_other_double);
}

}  // namespace quire::sql
