// A cast never guesses: text that is not wholly a value of the type is an error.
#include <charconv>
#include <cmath>

#include "base/names.h"
#include "base/text.h"
#include "base/utf8.h"
#include "qe/expr/functions.h"
#include "rbf/record/schema.h"

namespace quire::qe {
namespace {

template <class Number>
std::optional<Number> number_in(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  Number number = 0;
  const auto [stop, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc() && stop == text.end() ? std::optional(number) : std::nullopt;
}

// This and the next give NULL if they cannot.
Datum from_text(std::string_view text, Kind kind) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  if (const auto whole = kind == Kind::Integer ? number_in<std::int64_t>(text) : std::nullopt)
    return Datum::of_integer(*whole);
  if (const auto number = kind == Kind::Double ? number_in<double>(text) : std::nullopt)
    return Datum::of_double(*number);
  if (kind == Kind::Bool && (same_name(text, "true") || text == "1")) return Datum::of_bool(true);
  if (kind == Kind::Bool && (same_name(text, "false") || text == "0")) return Datum::of_bool(false);
  const Datum adapted = rbf::adapt(Datum::of_text(text), kind);
  return adapted.kind() == kind ? adapted : Datum();
}

Datum converted(const Expr& expr, Datum value) {
  if (value.kind() == expr.kind) return value;
  if (expr.kind == Kind::Blob) return Datum::of_blob(value.bytes());
  if (value.kind() == Kind::Blob)
    return is_utf8(value.text()) ? Datum::of_text(value.text()) : Datum();
  if (value.kind() == Kind::Text) return from_text(value.text(), expr.kind);
  switch (expr.kind) {
    case Kind::Text: expr.result.assign(bytes_of(to_text(value))); return {Kind::Text, expr.result};
    case Kind::Double: return Datum::of_double(value.number());
    case Kind::Bool: return Datum::of_bool(value.integer() != 0);
    default: {
      if (value.kind() == Kind::Bool) return Datum::of_integer(value.integer());
      const auto whole = exact_integer(Datum::of_double(std::trunc(value.number())));
      return whole ? Datum::of_integer(*whole) : Datum();
    }
  }
}

}  // namespace

bool can_cast(Kind from, Kind to) {
  const auto is_whole = [](Kind kind) { return kind == Kind::Integer || kind == Kind::Bool; };
  return from == to || from == Kind::Null || from == Kind::Text || to == Kind::Text ||
         (is_number(from) && is_number(to)) || (is_whole(from) && is_whole(to));
}

std::string target_of(const Expr& expr) {
  const auto [type, length] = expr.type();
  return rbf::type_of({.name = "", .type = type, .length = length});
}

Datum cast(const Expr& expr, Datum value) {
  const Datum result = converted(expr, value);
  const bool is_too_long = expr.declared && rbf::has_length(expr.declared->type) &&
                           count_characters(result.text()) > expr.declared->length;
  if (result.is_null() || is_too_long) {
    fail_at(expr.position, is_too_long ? ErrorCode::Limit : ErrorCode::WrongType,
            "cannot cast {} as {}{}", quoted(value), target_of(expr),
            is_too_long ? ": it is too long" : "");
  }
  return result;
}

}  // namespace quire::qe
