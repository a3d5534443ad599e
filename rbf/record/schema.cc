#include "rbf/record/schema.h"

#include <array>
#include <charconv>
#include <cmath>
#include <limits>

#include "base/fail.h"
#include "base/names.h"
#include "base/time/dates.h"
#include "base/utf8.h"

namespace quire::rbf {
namespace {

[[noreturn]] void refuse(Datum value, const Column& column, std::string_view why) {
  fail(ErrorCode::WrongType, "column \"{}\" is {}, and {} {}", column.name, type_of(column),
       quoted(value), why);
}

// A decimal that is rounded to a double and then to a real can end up one step from the nearest
// real, if the double falls just between two. The double's own digits say which way it lies.
float nearest_real(double number) {
  const auto real = static_cast<float>(number);
  const auto neighbour = [&](std::uint64_t step) {
    return static_cast<float>(std::bit_cast<double>(std::bit_cast<std::uint64_t>(number) + step));
  };
  if (number == 0 || !std::isfinite(number) || neighbour(1) == neighbour(UINT64_MAX)) return real;
  std::array<char, 32> digits{};
  const char* end = std::to_chars(digits.begin(), digits.end(), number).ptr;
  float from_digits = real;
  std::from_chars(digits.data(), end, from_digits);
  return from_digits;
}

std::optional<double> number_named(std::string_view text) {
  if (text == "NaN") return std::numeric_limits<double>::quiet_NaN();
  if (text == "Infinity") return HUGE_VAL;
  return text == "-Infinity" ? std::optional(-HUGE_VAL) : std::nullopt;
}

void check_text(Datum value, const Column& column) {
  const std::string_view text = value.text();
  if (!is_utf8(text)) refuse(value, column, "is not UTF-8");
  if (has_length(column.type) && text.size() > column.length &&
      count_characters(text) > column.length) {
    fail(ErrorCode::Limit, "column \"{}\" is {}, and {} is too long: it has {} characters",
         column.name, type_of(column), quoted(value), count_characters(text));
  }
}

Datum adapt_to_time(Datum literal, Kind kind) {
  if (literal.kind() == Kind::Date && kind == Kind::Timestamp)
    return Datum::of_timestamp(literal.timestamp());
  const auto time =
      literal.kind() == Kind::Text ? parse_iso_timestamp(literal.text()) : std::nullopt;
  if (!time) return literal;
  return kind == Kind::Date && time_of_day(*time) == 0 ? Datum::of_date(day_of(*time))
                                                       : Datum::of_timestamp(*time);
}

Datum adapt_to_decimal(Datum literal, Kind kind) {
  const std::optional<Scaled> digits = digits_of(literal);
  if (!digits) return literal;
  Datum value = to_decimal(*digits, kind);
  if (value.is_null()) value = to_decimal(*digits);
  return value.is_null() ? literal : value;
}

[[noreturn]] void refuse_digits(Datum value, const Column& column) {
  const std::optional<Scaled> digits = digits_of(value);
  if (!digits) refuse(value, column, "is not a number such as 19.99");
  const auto units = units_at(column.scale, *digits, Rounding::TowardZero);
  const bool fits_before = units && std::abs(*units) < power_of_ten(column.length);
  refuse(value, column,
         fits_before ? "has too many digits after the point; round it"
                     : "has too many digits before the point");
}

[[gnu::noinline]] Datum convert(Datum given, const Column& column) {
  const Kind kind = column.kind();
  const Datum value = adapt(given, kind);
  if (value.kind() == kind) return value;
  if (value.kind() == Kind::Text && kind == Kind::Blob) return Datum::of_blob(value.bytes());
  if (value.kind() == Kind::Timestamp && kind == Kind::Date) {
    if (time_of_day(value.integer()) != 0) refuse(given, column, "has a time of day");
    return Datum::of_date(day_of(value.integer()));
  }
  if (value.kind() == Kind::Text && is_time(kind))
    refuse(value, column,
           kind == Kind::Date ? "is not a date such as '2024-03-01'"
                              : "is not a time such as '2024-03-01 14:05:00'");
  if (is_decimal(kind) && (is_number(given.kind()) || given.kind() == Kind::Text))
    refuse_digits(given, column);
  if (value.kind() == Kind::Integer && kind == Kind::Bool)
    refuse(value, column, "is neither 0 nor 1");
  if (!is_number(value.kind()) || !is_number(kind))
    refuse(value, column, fmt::format("is {}", name_of(value.kind())));
  if (const auto integer = exact_integer(value)) return Datum::of_integer(*integer);
  refuse(value, column,
         is_float(value.kind()) && std::trunc(value.number()) == value.number()
             ? "is out of its range"
             : "is not a whole number");
}

bool is_in_range(std::int64_t value, const Column& column) {
  switch (column.type) {
    case Type::Int: return std::in_range<std::int32_t>(value);
    case Type::Date: return value >= kFirstDate && value <= kLastDate;
    case Type::Timestamp: return value >= kFirstTimestamp && value <= kLastTimestamp;
    case Type::Decimal: {
      const __int128_t limit = power_of_ten(column.length);
      return value > -limit && value < limit;
    }
    default: return true;
  }
}

[[noreturn, gnu::cold]] void refuse_null(const Column& column) {
  throw Error(Error::Rule::NotNull, column.name,
              fmt::format("column \"{}\" cannot be NULL", column.name));
}

}  // namespace

bool Column::suits_default() const {
  switch (default_kind) {
    case Default::CurrentDate: return is_time(kind());
    case Default::CurrentTimestamp: return type == Type::Timestamp;
    case Default::NextId: return kind() == Kind::Integer;
    default: return true;
  }
}

Datum Column::default_at(std::int64_t now) const {
  if (default_kind == Default::CurrentDate) return Datum::of_date(day_of(now));
  return default_kind == Default::CurrentTimestamp ? Datum::of_timestamp(now)
                                                   : default_constant.get();
}

std::optional<std::size_t> Schema::find(std::string_view name) const {
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (same_name(columns[i].name, name)) return i;
  }
  return std::nullopt;
}

std::string_view name_of(Type type) {
  constexpr std::array kNames{"int",  "real", "varchar", "bigint", "double",    "bool",
                              "date", "char", "text",    "blob",   "timestamp", "decimal"};
  return kNames.at(raw(type));
}

std::string type_of(const Column& column) {
  if (column.type == Type::Decimal)
    return fmt::format("decimal({},{})", column.length, column.scale);
  if (!has_length(column.type)) return std::string(name_of(column.type));
  return fmt::format("{}({})", name_of(column.type), column.length);
}

Datum adapt(Datum literal, Kind kind) {
  if (is_time(kind)) return adapt_to_time(literal, kind);
  if (is_decimal(kind)) return adapt_to_decimal(literal, kind);
  if (is_interval(kind) && literal.kind() == Kind::Text) {
    Buffer unused;
    const Datum interval = from_text(literal.text(), kind, unused);
    return interval.is_null() ? literal : interval;
  }
  if (kind == Kind::Bool && literal.kind() == Kind::Integer)
    return literal.integer() == 0 || literal.integer() == 1 ? Datum(kind, literal.integer())
                                                            : literal;
  if (!is_float(kind) || literal.kind() == kind) return literal;
  std::optional<double> number;
  if (is_number(literal.kind())) number = literal.number();
  if (literal.kind() == Kind::Text) number = number_named(literal.text());
  if (!number) return literal;
  if (kind == Kind::Double) return Datum::of_double(*number);
  const float real = nearest_real(*number);
  return std::isinf(real) && std::isfinite(*number) ? literal : Datum::of_real(real);
}

Datum conform(Datum value, const Column& column, TextRules rules) {
  if (value.kind() != column.kind()) [[unlikely]] {
    if (value.is_null()) {
      if (column.not_null) refuse_null(column);
      return value;
    }
    value = convert(value, column);
  }
  if (value.kind() == Kind::Text) {
    if (rules == TextRules::Strict) check_text(value, column);
  } else if (!is_in_range(value.integer(), column)) [[unlikely]] {
    if (column.type == Type::Decimal) refuse_digits(value, column);
    refuse(value, column, "is out of its range");
  }
  return value;
}

bool is_rounded(Datum number, const Column& column) {
  if (!is_float(column.kind()) || !is_number(number.kind()) || number.kind() == column.kind() ||
      number.kind() == Kind::Real)
    return false;
  const std::optional<Scaled> before = digits_of(number);
  const std::optional<Scaled> after = digits_of(adapt(number, column.kind()));
  return before && after && !is_same_number(*before, *after);
}

}  // namespace quire::rbf
