#include "rbf/record/value.h"

#include <fmt/format.h>

#include <array>
#include <charconv>
#include <cmath>

#include "base/text.h"
#include "base/time/dates.h"
#include "base/time/intervals.h"
#include "base/utf8.h"

namespace quire {
namespace {

constexpr double kTwoTo63 = 9223372036854775808.0;

template <class T>
int order_of(T a, T b) {
  return static_cast<int>(a > b) - static_cast<int>(a < b);
}

// Converting the integer would round it, and call 2^53 + 1 equal to 2^53.
int compare_exactly(std::int64_t integer, double number) {
  if (std::isnan(number) || number >= kTwoTo63) return -1;
  if (number < -kTwoTo63) return 1;
  const auto whole = static_cast<std::int64_t>(number);
  return integer != whole ? order_of(integer, whole) : order_of(static_cast<double>(whole), number);
}

int compare_scaled(Scaled a, Scaled b) {
  const int scale = std::max(a.scale, b.scale);
  return order_of(a.units * power_of_ten(scale - a.scale), b.units * power_of_ten(scale - b.scale));
}

// Several decimals may be nearest to one double. Only then do its digits matter.
int compare_decimal(Datum decimal, Datum other) {
  if (is_exact(other.kind())) return compare_scaled(decimal.scaled(), other.scaled());
  const Datum number = Datum::of_double(other.number());
  const int order = compare_mixed(Datum::of_double(decimal.number()), number);
  return order != 0 ? order
                    : compare_scaled(decimal.scaled(), digits_of(number).value_or(Scaled()));
}

[[gnu::noinline]] int compare_rarely(Datum a, Datum b) {
  if (is_decimal(a.kind()) && is_number(b.kind())) return compare_decimal(a, b);
  if (is_decimal(b.kind()) && is_number(a.kind())) return -compare_decimal(b, a);
  if (is_time(a.kind()) && is_time(b.kind())) return order_of(a.timestamp(), b.timestamp());
  return order_of(a.kind(), b.kind());
}

template <class Number>
std::optional<Number> number_in(std::string_view text) {
  Number number = 0;
  const auto [stop, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc() && stop == text.end() ? std::optional(number) : std::nullopt;
}

template <class Number>
Datum unless_missing(std::optional<Number> number, Datum (*make)(Number)) {
  return number ? make(*number) : Datum();
}

Datum interval_in(std::string_view text, Kind kind) {
  const std::optional<Interval> length = parse_interval(text);
  if (!length || (kind == Kind::Months ? length->microseconds : length->months) != 0) return {};
  return {kind, length->months + length->microseconds};
}

// Tuning: most doubles in tables are decimals of a few places, whose shortest form is quick to
// find. No two decimals of up to 15 digits give the same double. Returns false for any other
// number.
bool append_short_decimal(std::string& out, double number) {
  constexpr int kPlaces = 4;
  constexpr double kFactor = 1e4;
  if (std::abs(number) < 1 / kFactor || std::abs(number) >= 1e11) return false;
  std::int64_t units = std::llround(number * kFactor);
  if (static_cast<double>(units) / kFactor != number) return false;
  int places = kPlaces;
  for (; places > 0 && units % 10 == 0; --places) units /= 10;
  append_decimal(out, units, places);
  return true;
}

void append_float(std::string& out, Datum value) {
  const double number = value.number();
  if (std::isnan(number)) {
    out += "NaN";
  } else if (std::isinf(number)) {
    out += number < 0 ? "-Infinity" : "Infinity";
  } else if (value.kind() == Kind::Real || !append_short_decimal(out, number)) {
    std::array<char, 32> digits{};
    const char* const end = value.kind() == Kind::Real
                                ? fmt::format_to(digits.data(), "{}", static_cast<float>(number))
                                : fmt::format_to(digits.data(), "{}", number);
    out.append(digits.data(), static_cast<std::size_t>(end - digits.data()));
  }
}

}  // namespace

// A damaged date may have any 32 bits.
std::int64_t Datum::timestamp() const {
  return kind_ == Kind::Date ? std::clamp(bits_, kFirstDate - 1, kLastDate + 1) * kDay : bits_;
}

int compare_mixed(Datum a, Datum b) {
  if (is_string(a.kind()) && is_string(b.kind())) return compare_bytes(a.bytes(), b.bytes());
  if (is_float(a.kind()) && is_float(b.kind())) {
    if (std::isunordered(a.number(), b.number()))
      return order_of(std::isnan(a.number()), std::isnan(b.number()));
    return order_of(a.number(), b.number());
  }
  if (a.kind() == b.kind()) return order_of(a.integer(), b.integer());
  if (a.kind() == Kind::Integer && is_float(b.kind()))
    return compare_exactly(a.integer(), b.number());
  if (b.kind() == Kind::Integer && is_float(a.kind()))
    return -compare_exactly(b.integer(), a.number());
  return compare_rarely(a, b);
}

Compare mirrored(Compare comparison) {
  using enum Compare;
  constexpr std::array kMirrored{Equal, NotEqual, Greater, GreaterEqual, Less, LessEqual};
  return kMirrored.at(raw(comparison));
}

std::string_view symbol_of(Compare comparison) {
  constexpr std::array kSymbols{"=", "<>", "<", "<=", ">", ">="};
  return kSymbols.at(raw(comparison));
}

std::string_view name_of(Kind kind) {
  constexpr std::array kNames{"NULL",
                              "an integer",
                              "a real",
                              "a double",
                              "a bool",
                              "a date",
                              "text",
                              "a blob",
                              "a timestamp",
                              "an interval",
                              "an interval of months",
                              "a list",
                              "a decimal"};
  return kNames.at(raw(std::min(kind, Kind::Decimal)));
}

std::optional<std::int64_t> exact_integer(Datum number) {
  if (number.kind() == Kind::Integer) return number.integer();
  if (is_decimal(number.kind())) return units_at(0, number.scaled());
  const double value = number.number();
  if (value >= -kTwoTo63 && value < kTwoTo63 && std::trunc(value) == value)
    return static_cast<std::int64_t>(value);
  return std::nullopt;
}

std::optional<Scaled> digits_of(Datum value) {
  if (is_exact(value.kind())) return value.scaled();
  if (const auto whole = value.kind() == Kind::Double ? exact_integer(value) : std::nullopt)
    return Scaled{.units = *whole};
  if (is_float(value.kind())) return parse_scaled(to_text(value));
  return value.kind() == Kind::Text ? parse_scaled(value.text()) : std::nullopt;
}

Datum to_decimal(Scaled number, Kind kind, Rounding rounding) {
  const std::optional<std::int64_t> units = units_at(scale_of(kind), number, rounding);
  return units ? Datum(kind, *units) : Datum();
}

Datum to_decimal(Scaled number) {
  const auto at_own_scale = [](Scaled own) {
    return to_decimal(own, decimal_kind(std::clamp(own.scale, 0, kMaxDigits)));
  };
  const Datum value = at_own_scale(number);
  return value.is_null() ? at_own_scale(without_trailing_zeros(number)) : value;
}

void append_text(std::string& out, Datum value) {
  switch (value.kind()) {
    case Kind::Null: out += "NULL"; break;
    case Kind::Integer: {
      std::array<char, 20> digits{};
      out.append(digits.data(), std::to_chars(digits.begin(), digits.end(), value.integer()).ptr);
      break;
    }
    case Kind::Real:
    case Kind::Double: append_float(out, value); break;
    case Kind::Bool: out += value.is_true() ? "true" : "false"; break;
    case Kind::Date: append_date(out, value.integer()); break;
    case Kind::Timestamp: append_timestamp(out, value.integer()); break;
    case Kind::Duration: append_duration(out, value.integer()); break;
    case Kind::Months: append_months(out, value.integer()); break;
    case Kind::List: out += "(...)"; break;
    case Kind::Text: out += value.text(); break;
    case Kind::Blob:
      out += "\\x";
      for (const std::byte byte : value.bytes()) {
        constexpr std::string_view kDigits = "0123456789abcdef";
        out += kDigits[raw(byte) / 16];
        out += kDigits[raw(byte) % 16];
      }
      break;
    default: append_decimal(out, value.integer(), scale_of(value.kind()));
  }
}

std::string to_text(Datum value) {
  std::string text;
  append_text(text, value);
  return text;
}

Datum from_text(std::string_view text, Kind kind, Buffer& storage) {
  switch (kind) {
    case Kind::Integer: return unless_missing(number_in<std::int64_t>(text), Datum::of_integer);
    case Kind::Real: return unless_missing(number_in<float>(text), Datum::of_real);
    case Kind::Double: return unless_missing(number_in<double>(text), Datum::of_double);
    case Kind::Bool:
      return text == "true" || text == "false" ? Datum::of_bool(text == "true") : Datum();
    case Kind::Date: return unless_missing(parse_iso_date(text), Datum::of_date);
    case Kind::Timestamp: return unless_missing(parse_iso_timestamp(text), Datum::of_timestamp);
    case Kind::Duration:
    case Kind::Months: return interval_in(text, kind);
    case Kind::Text: return Datum::of_text(text);
    case Kind::Blob:
      return skip(text, "\\x") && parse_hex(text, storage) ? Datum::of_blob(storage) : Datum();
    default: {
      const std::optional<Scaled> number = is_decimal(kind) ? parse_scaled(text) : std::nullopt;
      return number ? to_decimal(*number, kind) : Datum();
    }
  }
}

std::string quoted(Datum value) {
  if (!is_string(value.kind())) return to_text(value);
  constexpr std::size_t kEnough = 64;
  return quoted_text(
      to_text({value.kind(), value.bytes().first(std::min(value.bytes().size(), kEnough))}));
}

}  // namespace quire
