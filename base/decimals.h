// Arithmetic on exact decimal numbers. A decimal is a count of units and a scale, which says how
// many digits follow the point. 19.99 is 1999 at scale 2, and also 19990 at scale 3.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>

namespace quire {

inline constexpr int kMaxDigits = 18;

inline constexpr std::array<__int128_t, 39> kPowersOfTen = [] {
  std::array<__int128_t, 39> powers{1};
  for (std::size_t i = 1; i < powers.size(); ++i) powers[i] = 10 * powers[i - 1];
  return powers;
}();
constexpr __int128_t power_of_ten(std::int64_t exponent) {
  return kPowersOfTen.at(static_cast<std::size_t>(exponent));
}

// A Scaled is a decimal in the middle of a calculation. It is wide enough for the product of two
// stored decimals, and may have any scale, even a negative one.
struct Scaled {
  __int128_t units = 0;
  int scale = 0;
};

// Parses a number such as -19.99 or 2e-3. Only 36 digits are kept, and the last of those is made
// odd if the rest are not all zeros.
std::optional<Scaled> parse_scaled(std::string_view text);
Scaled without_trailing_zeros(Scaled number);
bool is_same_number(Scaled a, Scaled b);
// Returns the number cut off toward zero, at no more than that scale.
Scaled truncated(Scaled number, int scale);
// Returns nothing unless the number is whole, and has at most 64 bits.
std::optional<std::int64_t> whole_number(Scaled number);

enum class Rounding : std::uint8_t { Refuse, TowardZero, HalfAwayFromZero };
// Returns the number's units at that scale. Returns nothing if they have more than kMaxDigits
// digits, or if the number needs rounding and that is refused.
std::optional<std::int64_t> units_at(int scale, Scaled number,
                                     Rounding rounding = Rounding::Refuse);

double nearest_double(std::int64_t units, int scale);
// Divides, and rounds only once, so that 16.15 / 10 prints as 1.615. The divisor must not be zero,
// and must have at most 64 bits.
double nearest_quotient(Scaled dividend, Scaled divisor);
// Appends the number, with `scale` digits after the point.
void append_decimal(std::string& out, std::int64_t units, int scale);

}  // namespace quire
