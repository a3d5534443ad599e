#include "base/decimals.h"

#include <fmt/core.h>

#include <array>
#include <charconv>

#include "base/text.h"

namespace quire {
namespace {

constexpr __int128_t kTooManyUnits = power_of_ten(kMaxDigits);
constexpr __int128_t kFullUnits = power_of_ten(35);  // Units this large take no further digit.
constexpr int kMaxExponent = 38;  // The greatest power of ten that fits in 128 bits.
constexpr std::int64_t kExactInDouble = std::int64_t{1} << 53;

__int128_t magnitude_of(__int128_t units) { return units < 0 ? -units : units; }

double double_from_digits(Scaled number) {
  const std::string text = fmt::format("{}e{}", number.units, -number.scale);
  double nearest = 0;
  std::from_chars(text.data(), text.data() + text.size(), nearest);
  return nearest;
}

bool take_minus(std::string_view& text) { return !skip(text, "+") && skip(text, "-"); }

void append_digits(Scaled& number, std::string_view digits) {
  for (const char digit : digits) {
    if (number.units < kFullUnits) {
      number.units = (10 * number.units) + (digit - '0');
      continue;
    }
    --number.scale;
    if (digit != '0') number.units |= 1;
  }
}

}  // namespace

std::optional<Scaled> parse_scaled(std::string_view text) {
  const bool is_negative = take_minus(text);
  const std::string_view whole = take_digits(text);
  const std::string_view fraction = skip(text, ".") ? take_digits(text) : "";
  Scaled number{.units = 0, .scale = static_cast<int>(fraction.size())};
  append_digits(number, whole);
  append_digits(number, fraction);
  if (is_negative) number.units = -number.units;
  if (skip(text, "e") || skip(text, "E")) {
    const int direction = take_minus(text) ? 1 : -1;
    const std::string_view digits = take_digits(text);
    std::int16_t exponent = 0;
    if (std::from_chars(digits.begin(), digits.end(), exponent).ec != std::errc())
      return std::nullopt;
    number.scale += direction * exponent;
  }
  if (!text.empty() || (whole.empty() && fraction.empty())) return std::nullopt;
  return number;
}

Scaled without_trailing_zeros(Scaled number) {
  if (number.units == 0) return {};
  for (; number.scale > 0 && number.units % 10 == 0; --number.scale) number.units /= 10;
  return number;
}

bool is_same_number(Scaled a, Scaled b) {
  for (Scaled* each : {&a, &b}) {
    for (; each->units != 0 && each->units % 10 == 0; --each->scale) each->units /= 10;
  }
  return a.units == b.units && (a.scale == b.scale || a.units == 0);
}

Scaled truncated(Scaled number, int scale) {
  if (number.scale <= scale) return number;
  return {.units = number.units / power_of_ten(std::min(number.scale - scale, kMaxExponent)),
          .scale = scale};
}

std::optional<std::int64_t> whole_number(Scaled number) {
  const auto fits = [&] { return number.units >= INT64_MIN && number.units <= INT64_MAX; };
  number = without_trailing_zeros(number);
  for (; number.scale < 0 && fits(); ++number.scale) number.units *= 10;
  return number.scale == 0 && fits() ? std::optional(static_cast<std::int64_t>(number.units))
                                     : std::nullopt;
}

std::optional<std::int64_t> units_at(int scale, Scaled number, Rounding rounding) {
  __int128_t magnitude = magnitude_of(number.units);
  if (scale < number.scale) {
    const __int128_t divisor = power_of_ten(std::min(number.scale - scale, kMaxExponent));
    const __int128_t rest = magnitude % divisor;
    if (rest != 0 && rounding == Rounding::Refuse) return std::nullopt;
    magnitude = (magnitude / divisor) +
                (rounding == Rounding::HalfAwayFromZero && rest >= divisor / 2 ? 1 : 0);
  } else if (magnitude < kTooManyUnits) {
    magnitude *= power_of_ten(std::min(scale - number.scale, kMaxDigits));
  }
  if (magnitude >= kTooManyUnits) return std::nullopt;
  return static_cast<std::int64_t>(number.units < 0 ? -magnitude : magnitude);
}

// One division rounds correctly if both sides are exact.
double nearest_double(std::int64_t units, int scale) {
  if (magnitude_of(units) >= kExactInDouble)
    return double_from_digits({.units = units, .scale = scale});
  return static_cast<double>(units) /
         static_cast<double>(static_cast<std::int64_t>(power_of_ten(scale)));
}

double nearest_quotient(Scaled dividend, Scaled divisor) {
  const int shift = divisor.scale - dividend.scale;
  if (magnitude_of(dividend.units) < kExactInDouble) {
    const __int128_t top = dividend.units * power_of_ten(std::max(shift, 0));
    const __int128_t bottom = divisor.units * power_of_ten(std::max(-shift, 0));
    if (magnitude_of(top) < kExactInDouble && magnitude_of(bottom) < kExactInDouble)
      return static_cast<double>(static_cast<std::int64_t>(top)) /
             static_cast<double>(static_cast<std::int64_t>(bottom));
  }
  // Long division gives 36 digits, and the last is made odd if more would follow.
  const __int128_t bottom = magnitude_of(divisor.units);
  Scaled quotient{.units = magnitude_of(dividend.units) / bottom, .scale = -shift};
  __int128_t rest = magnitude_of(dividend.units) % bottom;
  for (; rest != 0 && quotient.units < kFullUnits; ++quotient.scale) {
    quotient.units = (10 * quotient.units) + (10 * rest / bottom);
    rest = 10 * rest % bottom;
  }
  if (rest != 0) quotient.units |= 1;
  if ((dividend.units < 0) != (divisor.units < 0)) quotient.units = -quotient.units;
  return double_from_digits(quotient);
}

void append_decimal(std::string& out, std::int64_t units, int scale) {
  std::array<char, 21> text{};  // It is filled from its end.
  std::size_t start = text.size();
  auto rest = units < 0 ? -static_cast<std::uint64_t>(units) : static_cast<std::uint64_t>(units);
  for (int digits = 0; rest > 0 || digits <= scale; ++digits, rest /= 10) {
    if (digits == scale && scale > 0) text.at(--start) = '.';
    text.at(--start) = static_cast<char>('0' + (rest % 10));
  }
  if (units < 0) text.at(--start) = '-';
  out.append(&text.at(start), text.size() - start);
}

}  // namespace quire
