// The rows that every workload uses.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <random>
#include <string_view>
#include <vector>

namespace quire::bench {

// Spreads consecutive numbers over all 64 bits, and never gives two the same.
constexpr std::uint64_t scramble(std::uint64_t n) {
  n = (n ^ (n >> 31) ^ 0x1234567) * 0x9E3779B97F4A7C15;
  n = (n ^ (n >> 29)) * 0xBF58476D1CE4E5B9;
  return n ^ (n >> 32);
}

struct Person {
  explicit Person(std::int64_t number) : id(number) {
    std::uint64_t bits = scramble(static_cast<std::uint64_t>(id));
    age = static_cast<int>(bits % 100);
    score = (static_cast<double>((bits >> 8) % 100'000) / 4) + 0.125;  // Sums of these are exact.
    name_size = 8 + ((bits >> 32) % 17);
    for (char& letter : letters) letter = static_cast<char>('a' + ((bits = scramble(bits)) % 26));
  }
  std::string_view name() const { return {letters.data(), name_size}; }
  std::string_view note() const { return {letters.data() + 24, 60}; }

  std::int64_t id;
  int age;
  double score;
  std::size_t name_size;
  std::array<char, 84> letters{};
};

// A row of an application's table. Its keys are random.
struct Visit {
  static constexpr std::int64_t kPerAccount = 10;

  Visit(std::int64_t number, std::size_t rows) : id(id_of(number)) {
    std::uint64_t bits = scramble(static_cast<std::uint64_t>(id));
    account = static_cast<int>(bits % (rows / kPerAccount));
    level = static_cast<int>((bits >> 32) % 100);
    for (char& letter : letters) letter = "0123456789abcdef"[(bits = scramble(bits)) % 16];
  }
  static std::int64_t id_of(std::int64_t number) {
    return static_cast<std::int64_t>(scramble(static_cast<std::uint64_t>(number)));
  }
  std::string_view token() const { return {letters.data(), 32}; }
  std::string_view note() const { return {letters.data() + 32, 60}; }

  std::int64_t id;
  int account;
  int level;
  std::array<char, 92> letters{};
};

inline std::vector<std::int64_t> shuffled_ids(std::size_t count, std::uint64_t seed) {
  std::vector<std::int64_t> ids(count);
  std::iota(ids.begin(), ids.end(), 0);
  std::shuffle(ids.begin(), ids.end(), std::mt19937_64(seed));
  return ids;
}

inline std::vector<Person> people_with(const std::vector<std::int64_t>& ids) {
  return {ids.begin(), ids.end()};
}

// Looks at every column, so that no side can skip one.
inline std::uint64_t digest(std::int64_t id, int age, double score, std::string_view name,
                            std::string_view note) {
  return static_cast<std::uint64_t>(age + static_cast<std::int64_t>(score * 8) + name.front() +
                                    note.back()) +
         (static_cast<std::uint64_t>(id) * 31) + name.size();
}

}  // namespace quire::bench
