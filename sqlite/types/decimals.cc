#include "sqlite/types/decimals.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>

namespace quire::sqlite {
namespace {

// Every number of 15 digits is the shortest spelling of some real.
constexpr std::uint32_t kDoubleDigits = 15;
constexpr double kDoubleUnits = 1e15;

double power_of_ten(std::uint32_t exponent) {
  double power = 1;
  while (exponent-- > 0) power *= 10;
  return power;
}

// Returns the digits of a number such as -0.0250 or 2.5e-02, from the first to the last that is
// not zero.
std::string significant_digits(std::string_view number) {
  std::string digits(number.substr(0, number.find('e')));
  std::erase_if(digits, [](char c) { return c == '-' || c == '.'; });
  digits.erase(0, digits.find_first_not_of('0'));
  digits.erase(digits.find_last_not_of('0') + 1);
  return digits;
}

std::string shortest_digits(double number) {
  std::array<char, 32> text{};
  char* end = std::to_chars(text.begin(), text.end(), number, std::chars_format::scientific).ptr;
  return significant_digits({text.data(), end});
}

// Numbers come first, and any other texts follow in the order of their bytes.
int compare_as_numbers(void* /*context*/, int a_size, const void* a_bytes, int b_size,
                       const void* b_bytes) noexcept {
  static_assert(std::numeric_limits<long double>::digits10 >= 18,
                "it must tell all decimals apart");
  const auto sort_key = [](const void* bytes, int size) {
    const std::string_view text(static_cast<const char*>(bytes), static_cast<std::size_t>(size));
    long double number = 0;
    const auto [stop, error] = std::from_chars(text.begin(), text.end(), number);
    const bool is_number = error == std::errc() && stop == text.end() && !std::isnan(number);
    return is_number ? std::tuple(false, number, std::string_view()) : std::tuple(true, 0.0L, text);
  };
  const auto a = sort_key(a_bytes, a_size);
  const auto b = sort_key(b_bytes, b_size);
  return static_cast<int>(a > b) - static_cast<int>(a < b);
}

}  // namespace

void register_number_collation(sqlite3* db) {
  const int status =
      sqlite3_create_collation(db, kNumberCollation, SQLITE_UTF8, nullptr, compare_as_numbers);
  if (status != SQLITE_OK) throw Failure(status, sqlite3_errmsg(db));
}

bool is_wide_decimal(ColumnType type) {
  return type.type == Type::Decimal && type.length > kDoubleDigits && type.scale > 0;
}

std::string exact_column_name(const Column& column) { return column.name + " as text"; }

double real_for_decimal(const Row& row, std::size_t position, const Column& column) {
  const auto real = row.get<double>(position);
  if (std::abs(static_cast<double>(row.get<Decimal>(position).units)) < kDoubleUnits) return real;
  const auto text = row.get<std::string>(position);
  if (shortest_digits(real) == significant_digits(text)) return real;
  throw Failure(SQLITE_MISMATCH,
                format(R"(column "%s" holds %s, which SQLite would round; read the hidden column )"
                       R"("%w" instead, and add "collate %s" to compare it)",
                       column.name.c_str(), text.c_str(), exact_column_name(column).c_str(),
                       kNumberCollation));
}

Value decimal_near(double number, std::uint32_t scale) {
  const double units = number * power_of_ten(scale);
  if (!(std::abs(units) < kDoubleUnits)) return number;
  const auto whole = static_cast<std::int64_t>(units + (units < 0 ? -0.5 : 0.5));
  const double tolerance = std::max(1e-6, std::min(std::abs(units) * 1e-15, 0.01));
  if (std::abs(units - static_cast<double>(whole)) > tolerance) return number;
  return Decimal{.units = whole, .scale = static_cast<int>(scale)};
}

bool is_too_coarse(double number, ColumnType type) {
  const double size = std::abs(number);
  return (std::nextafter(size, HUGE_VAL) - size) * power_of_ten(type.scale) > 0.5;
}

bool has_few_digits(double number) { return shortest_digits(number).size() <= kDoubleDigits; }

void refuse_coarse_real(double number, const Column& column) {
  throw Failure(SQLITE_MISMATCH,
                format(R"(column "%s" is decimal(%u,%u), and the real %!.17g is too coarse for )"
                       "its last digit; give the number as text, in quotes",
                       column.name.c_str(), column.type.length, column.type.scale, number));
}

}  // namespace quire::sqlite
