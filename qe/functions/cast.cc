// A cast never guesses: text that is not wholly a value of the type is an error.
#include <cmath>

#include "base/names.h"
#include "base/text.h"
#include "base/time/dates.h"
#include "base/utf8.h"
#include "qe/functions/functions.h"
#include "rbf/record/schema.h"

namespace quire::qe {
namespace {

// The conversions return NULL if the type has no such value.

Datum as_decimal(Datum value, Kind kind) {
  const std::optional<Scaled> digits = digits_of(value);
  return digits ? to_decimal(*digits, kind, Rounding::HalfAwayFromZero) : Datum();
}

Datum as_time(Datum value, Kind kind) {
  if (!is_time(value.kind())) return {};
  return kind == Kind::Date ? Datum::of_date(day_of(value.timestamp()))
                            : Datum::of_timestamp(value.timestamp());
}

Datum as_integer(Datum value) {
  if (value.kind() == Kind::Bool) return Datum::of_integer(value.integer());
  const auto whole = is_decimal(value.kind())
                         ? units_at(0, value.scaled(), Rounding::TowardZero)
                         : exact_integer(Datum::of_double(std::trunc(value.number())));
  return whole ? Datum::of_integer(*whole) : Datum();
}

Datum as_text(const Call& call, Datum value) {
  std::string text = to_text(value);
  if (call.expr.keeps_point && text.find_first_not_of("-0123456789") == std::string::npos)
    text += ".0";
  Buffer& result = call.start_text();
  result.append(bytes_of(text));
  return {Kind::Text, result};
}

Datum parsed(const Call& call, std::string_view text) {
  const Expr& expr = call.expr;
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  if (is_decimal(expr.kind)) return as_decimal(Datum::of_text(text), expr.kind);
  if (is_time(expr.kind))
    return as_time(from_text(text, Kind::Timestamp, call.start_text()), expr.kind);
  if (expr.kind == Kind::Bool && (text == "1" || text == "0")) return Datum::of_bool(text == "1");
  if (is_number(expr.kind) && !text.starts_with("+-")) skip(text, "+");
  return from_text(lower(text), expr.kind, call.start_text());
}

Datum converted(const Call& call, Datum value) {
  const Expr& expr = call.expr;
  if (value.kind() == expr.kind) return value;
  if (expr.kind == Kind::Blob) return Datum::of_blob(value.bytes());
  if (value.kind() == Kind::Blob)
    return is_utf8(value.text()) ? Datum::of_text(value.text()) : Datum();
  if (value.kind() == Kind::Text) return parsed(call, value.text());
  switch (expr.kind) {
    case Kind::Text: return as_text(call, value);
    case Kind::Double: return Datum::of_double(value.number());
    case Kind::Bool: return Datum::of_bool(value.integer() != 0);
    case Kind::Integer: return as_integer(value);
    default: return is_time(expr.kind) ? as_time(value, expr.kind) : as_decimal(value, expr.kind);
  }
}

bool is_too_long(Datum value, DeclaredType type) {
  if (type.type == Type::Decimal) return std::abs(value.integer()) >= power_of_ten(type.length);
  return rbf::has_length(type.type) && count_characters(value.text()) > type.length;
}

}  // namespace

bool can_cast(Kind from, Kind to) {
  const auto is_whole = [](Kind kind) { return kind == Kind::Integer || kind == Kind::Bool; };
  return from == to || from == Kind::Null || from == Kind::Text || to == Kind::Text ||
         (is_number(from) && is_number(to)) || (is_whole(from) && is_whole(to)) ||
         (is_time(from) && is_time(to));
}

OwnedDatum exact_value_of_literal(const std::string& digits, std::size_t position,
                                  const rbf::Column& column) {
  const std::optional<Scaled> written = parse_scaled(digits);
  if (written && column.type == Type::Decimal) return Datum::of_text(digits);
  if (const std::optional<std::int64_t> whole = written ? whole_number(*written) : std::nullopt)
    return Datum::of_integer(*whole);
  const bool has_fraction = written && !is_same_number(*written, truncated(*written, 0));
  fail_at(position, ErrorCode::WrongType, "column \"{}\" is {}, and {} {}", column.name,
          rbf::type_of(column), quoted(Datum::of_text(digits)),
          has_fraction ? "is not a whole number" : "has too many digits for it");
}

std::string target_of(const Expr& expr) {
  return is_interval(expr.kind) ? "interval" : rbf::type_of(expr.type().column());
}

Datum cast(const Call& call, Datums args) {
  const Expr& expr = call.expr;
  const Datum value = args[0];
  const Datum result = converted(call, value);
  const bool is_over = expr.declared && is_too_long(result, *expr.declared);
  if (result.is_null() && is_interval(expr.kind))
    fail_at(expr.position, ErrorCode::WrongType,
            "cannot cast {} as interval: it takes text such as '2 days 3 hours'; for months, write "
            "N * interval '1 month'",
            quoted(value));
  if (result.is_null() || is_over) {
    fail_at(expr.position, is_over ? ErrorCode::Limit : ErrorCode::WrongType,
            "cannot cast {} as {}{}", quoted(value), target_of(expr),
            is_over ? ": it is too long" : "");
  }
  return result;
}

}  // namespace quire::qe
