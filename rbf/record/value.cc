#include "rbf/record/value.h"

#include <array>
#include <cmath>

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

}  // namespace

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
  return order_of(a.kind(), b.kind());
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
  constexpr std::array kNames{"NULL",   "an integer", "a real", "a double",
                              "a bool", "a date",     "text",   "a blob"};
  return kNames.at(raw(kind));
}

std::optional<std::int64_t> exact_integer(Datum number) {
  if (number.kind() == Kind::Integer) return number.integer();
  const double value = number.number();
  if (value >= -kTwoTo63 && value < kTwoTo63 && std::trunc(value) == value)
    return static_cast<std::int64_t>(value);
  return std::nullopt;
}

}  // namespace quire
