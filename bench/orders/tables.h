// A workload shaped like TPC-C: a wholesaler takes orders, is paid for them and delivers them. It
// follows the specification's description, but has one terminal that never pauses, so its results
// are not TPC-C results.
//
//   warehouse <- district <- customer <- orders <- order_line -> stock -> item
//                               ^          ^
//                            history   new_order
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "bench/sql/engine.h"
#include "bench/sql/random.h"

namespace quire::bench::orders {

inline constexpr std::int64_t kDistricts = 10;  // Each warehouse has this many.
inline constexpr Timestamp kOpeningTime = std::chrono::sys_days(std::chrono::year(2024) / 1 / 1);

// A full warehouse has about 500,000 rows. Fewer rows than that give one warehouse, with fewer
// items and customers in proportion.
struct Scale {
  explicit Scale(std::size_t rows);

  std::int64_t last_names() const { return customers / 3; }

  std::int64_t warehouses;
  std::int64_t items;
  std::int64_t customers;  // Each district has this many, and begins with one order for each.
};

// This is the specification's NURand. The bitwise or with a number up to `mask` makes some values
// far more likely than others, and `shift` moves those to other places in the range.
inline std::int64_t non_uniform(Random& random, std::int64_t mask, std::int64_t shift,
                                std::int64_t low, std::int64_t high) {
  const std::int64_t bits = random.between(0, mask);
  return (((bits | random.between(low, high)) + shift) % (high - low + 1)) + low;
}

// A last name has one syllable for each of the three digits of its number.
std::string last_name(std::int64_t number);

std::vector<TableDefinition> tables(const Scale& scale);

// These queries sum up each table, so that two databases can be compared after their transactions.
std::vector<Query> table_totals();

}  // namespace quire::bench::orders
