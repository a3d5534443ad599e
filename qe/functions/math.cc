// The functions of numbers.
#include <cmath>
#include <random>

#include "base/os/process.h"
#include "qe/functions/functions.h"

namespace quire::qe {
namespace {

Datum absolute(const Call& call, Datums args) {
  if (is_float(args[0].kind()))
    return {args[0].kind(), std::bit_cast<std::int64_t>(std::fabs(args[0].number()))};
  if (args[0].integer() == INT64_MIN) call.refuse_overflow();
  return {args[0].kind(), std::abs(args[0].integer())};
}

// Halves go away from zero. It rounds the digits that the number prints with: the double nearest to
// 2.675 is a little less than that, and would otherwise become 2.67.
Datum rounded(const Call& call, Datums args) {
  constexpr std::int64_t kFar = 400;
  const auto places =
      static_cast<int>(args.size() > 1 ? std::clamp(args[1].integer(), -kFar, kFar) : 0);
  std::optional<Scaled> digits = digits_of(args[0]);
  if (!digits) return Datum::of_double(args[0].number());
  if (places < digits->scale) {
    const auto units = units_at(places, *digits, Rounding::HalfAwayFromZero);
    if (units) digits = {.units = *units, .scale = places};
  }
  const std::optional<std::int64_t> whole = whole_number(*digits);
  if (call.expr.kind == Kind::Integer && whole) return Datum::of_integer(*whole);
  Buffer unused;
  const Datum result =
      from_text(fmt::format("{}e{}", digits->units, -digits->scale), call.expr.kind, unused);
  if (result.is_null()) call.refuse_overflow();
  if (args[0].kind() == Kind::Integer && exact_integer(result) != whole)
    fail_at(
        call.expr.position, ErrorCode::Limit,
        "{0} gives a double, which cannot hold all the digits of {1}; write cast({0} as bigint)",
        call.describe(call.expr), to_text(args[0]));
  return result;
}

// `Direction` is -1 for floor() and 1 for ceil().
template <int Direction>
Datum to_whole(const Call& call, Datums args) {
  const Datum value = args[0];
  if (is_float(value.kind()))
    return Datum::of_double(Direction * std::ceil(Direction * value.number()) + 0.0);
  const auto one = static_cast<std::int64_t>(power_of_ten(scale_of(value.kind())));
  const bool goes_on = Direction * (value.integer() % one) > 0;
  return {call.expr.kind, (value.integer() / one) + (goes_on ? Direction : 0)};
}

Datum sign(const Call& /*call*/, Datums args) {
  const double number = args[0].number();
  if (std::isnan(number)) return {};
  return Datum::of_integer(static_cast<int>(number > 0) - static_cast<int>(number < 0));
}

// The two arguments have one kind. The result has the sign of the first.
Datum modulo(const Call& call, Datums args) {
  if (args[1].number() == 0) call.refuse("it is a division by zero");
  if (is_float(call.expr.kind))
    return {call.expr.kind,
            std::bit_cast<std::int64_t>(std::fmod(args[0].number(), args[1].number()))};
  return {call.expr.kind, args[1].integer() == -1 ? 0 : args[0].integer() % args[1].integer()};
}

// Finite arguments must have a finite result.
Datum checked(const Call& call, Datums args, double result) {
  const auto is_finite = [](Datum value) { return std::isfinite(value.number()); };
  if (std::isinf(result) && std::ranges::all_of(args, is_finite)) call.refuse_overflow();
  return Datum::of_double(result);
}

Datum square_root(const Call& call, Datums args) {
  if (args[0].number() < 0) call.refuse(quoted(args[0]) + " is negative");
  return Datum::of_double(std::sqrt(args[0].number()));
}

Datum logarithm(const Call& call, Datums args) {
  if (args[0].number() <= 0) call.refuse(quoted(args[0]) + " is not positive");
  return Datum::of_double(std::log(args[0].number()));
}

Datum exponential(const Call& call, Datums args) {
  return checked(call, args, std::exp(args[0].number()));
}

Datum power(const Call& call, Datums args) {
  const double base = args[0].number();
  const double exponent = args[1].number();
  if (base == 0 && exponent < 0) call.refuse("it is a division by zero");
  if (base < 0 && std::abs(exponent - std::trunc(exponent)) > 0)
    call.refuse("a negative number has only whole powers");
  return checked(call, args, std::pow(base, exponent));
}

// A forked child has a copy of its parent's generator, and must not repeat its numbers.
Datum random_fraction(const Call& /*call*/, Datums /*args*/) {
  thread_local std::mt19937_64 generator(os::random_number());
  thread_local os::ForkDetector forks;
  if (forks.is_inherited()) {
    generator.seed(os::random_number());
    forks.renew();
  }
  constexpr int kBits = 53;
  return Datum::of_double(std::ldexp(static_cast<double>(generator() >> (64 - kBits)), -kBits));
}

}  // namespace

std::span<const Function> math_functions() {
  using enum Function::Takes;
  using enum Function::Gives::Rule;
  using enum Function::Nulls;
  using enum Function::Results;
  static constexpr auto kRows = std::to_array<Function>({
      {"abs", 1, 1, {Number}, AsFirst, absolute},
      {"ceil", 1, 1, {Number}, AsWhole, to_whole<1>},
      {"ceiling", 1, 1, {Number}, AsWhole, to_whole<1>},
      {"exp", 1, 1, {Number}, Kind::Double, exponential},
      {"floor", 1, 1, {Number}, AsWhole, to_whole<-1>},
      {"ln", 1, 1, {Number}, Kind::Double, logarithm, GiveNull, MayBeErrors},
      {"mod", 2, 2, {AlikeNumber, AlikeNumber}, AsFirst, modulo, GiveNull, MayBeErrors},
      {"pow", 2, 2, {Number, Number}, Kind::Double, power, GiveNull, MayBeErrors},
      {"power", 2, 2, {Number, Number}, Kind::Double, power, GiveNull, MayBeErrors},
      {"random", 0, 0, {}, Kind::Double, random_fraction, GiveNull, Vary},
      {"round", 1, 2, {Number, Integer}, AsRounded, rounded},
      {"sign", 1, 1, {Number}, Kind::Integer, sign},
      {"sqrt", 1, 1, {Number}, Kind::Double, square_root, GiveNull, MayBeErrors},
  });
  return kRows;
}

}  // namespace quire::qe
