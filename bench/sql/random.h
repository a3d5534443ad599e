// Seeded random values for the generators. A seed gives the same values with any standard library.
#pragma once

#include <cstdint>
#include <iterator>
#include <string>
#include <string_view>

#include "bench/data.h"

namespace quire::bench {

class Random {
 public:
  explicit Random(std::uint64_t seed) : counter_(scramble(seed)) {}

  // Both bounds can occur.
  std::int64_t between(std::int64_t low, std::int64_t high) {
    const auto choices = static_cast<std::uint64_t>(high - low + 1);
    return low + static_cast<std::int64_t>(scramble(scramble(++counter_)) % choices);
  }

  // The result is true in that many of a hundred calls.
  bool percent(std::int64_t chance) { return between(1, 100) <= chance; }

  // The result is a position in a list of that size.
  std::size_t below(std::size_t size) {
    return static_cast<std::size_t>(between(0, static_cast<std::int64_t>(size) - 1));
  }

  template <class List>
  const auto& one_of(const List& list) {
    return list[below(std::size(list))];
  }

  std::string letters(std::int64_t shortest, std::int64_t longest) {
    return text("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ", between(shortest, longest));
  }
  std::string digits(std::int64_t length) { return text("0123456789", length); }

 private:
  std::string text(std::string_view alphabet, std::int64_t length) {
    std::string result(static_cast<std::size_t>(length), ' ');
    for (char& character : result) character = one_of(alphabet);
    return result;
  }

  std::uint64_t counter_;
};

}  // namespace quire::bench
