// Exact decimal numbers: a count of units, and how many of its digits follow the point. 19.99 is
// 1999 at scale 2, and also 19990 at scale 3.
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

// Wide enough for the product of two decimals, and at any scale, even a negative one.
struct Scaled {
  __int128_t units = 0;
  int scale = 0;
};

// Such as -19.99 or 2e-3. Of more than 36 digits it keeps only that the rest are not all zeros.
std::optional<Scaled> parse_scaled(std::string_view text);
Scaled without_trailing_zeros(Scaled number);
bool is_same_number(Scaled a, Scaled b);
// Returns the number cut off toward zero, at no more than that scale.
Scaled truncated(Scaled number, int scale);
// Returns nothing unless the number is whole, and has at most 64 bits.
std::optional<std::int64_t> whole_number(Scaled number);

enum class Rounding : std::uint8_t { Refuse, TowardZero, HalfAwayFromZero };
// Nothing if that takes more than kMaxDigits, or a rounding that is refused.
std::optional<std::int64_t> units_at(int scale, Scaled number,
                                     Rounding rounding = Rounding::Refuse);

double nearest_double(std::int64_t units, int scale);
// Rounds only once, so 16.15 / 10 prints as 1.615. The divisor is not zero, and has at most 64
// bits.
double nearest_quotient(Scaled dividend, Scaled divisor);
// With `scale` decimals.
void append_decimal(std::string& out, std::int64_t units, int scale);

}  // namespace quire
