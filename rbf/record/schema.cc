#include "rbf/record/schema.h"

#include <array>
#include <charconv>
#include <cmath>
#include <limits>

#include "base/dates.h"
#include "base/fail.h"
#include "base/names.h"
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

[[gnu::noinline]] Datum convert(Datum given, const Column& column) {
  const Kind kind = kind_of(column.type);
  const Datum value = adapt(given, kind);
  if (value.kind() == kind) return value;
  if (value.kind() == Kind::Text && kind == Kind::Blob) return Datum::of_blob(value.bytes());
  if (value.kind() == Kind::Text && kind == Kind::Date)
    refuse(value, column, "is not a date such as '2024-03-01'");
  if (!is_number(value.kind()) || !is_number(kind))
    refuse(value, column, fmt::format("is {}", name_of(value.kind())));
  if (const auto integer = exact_integer(value)) return Datum::of_integer(*integer);
  refuse(value, column,
         std::trunc(value.number()) == value.number() ? "is out of its range"
                                                      : "is not a whole number");
}

}  // namespace

std::optional<std::size_t> Schema::find(std::string_view name) const {
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (same_name(columns[i].name, name)) return i;
  }
  return std::nullopt;
}

std::string_view name_of(Type type) {
  constexpr std::array kNames{"int",  "real", "varchar", "bigint", "double",
                              "bool", "date", "char",    "text",   "blob"};
  return kNames.at(raw(type));
}

std::string type_of(const Column& column) {
  if (!has_length(column.type)) return std::string(name_of(column.type));
  return fmt::format("{}({})", name_of(column.type), column.length);
}

Datum adapt(Datum literal, Kind kind) {
  if (literal.kind() == Kind::Text && kind == Kind::Date) {
    const std::optional<std::int64_t> days = parse_iso_date(literal.text());
    return days ? Datum::of_date(*days) : literal;
  }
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
  if (value.kind() != kind_of(column.type)) [[unlikely]] {
    if (value.is_null()) {
      if (column.not_null) fail(ErrorCode::Constraint, "column \"{}\" cannot be NULL", column.name);
      return value;
    }
    value = convert(value, column);
  }
  if (value.kind() == Kind::Text) {
    if (rules == TextRules::Strict) check_text(value, column);
  } else if ((column.type == Type::Int && !std::in_range<std::int32_t>(value.integer())) ||
             (column.type == Type::Date &&
              (value.integer() < kFirstDate || value.integer() > kLastDate))) {
    refuse(value, column, "is out of its range");
  }
  return value;
}

}  // namespace quire::rbf
