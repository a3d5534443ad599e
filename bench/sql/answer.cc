#include "bench/sql/answer.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "bench/data.h"

namespace quire::bench {
namespace {

using Cells = std::span<const Cell>;

std::uint64_t hash_of(const Cell& cell) {
  if (const auto* integer = std::get_if<std::int64_t>(&cell))
    return static_cast<std::uint64_t>(*integer);
  if (const auto* number = std::get_if<double>(&cell))
    return static_cast<std::uint64_t>(std::llround(*number * 10'000));
  if (const auto* text = std::get_if<std::string>(&cell)) return std::hash<std::string>()(*text);
  return scramble(0);
}

std::string text_of(const Cell& cell) {
  if (const auto* integer = std::get_if<std::int64_t>(&cell)) return fmt::format("{}", *integer);
  if (const auto* number = std::get_if<double>(&cell)) return fmt::format("{}", *number);
  if (const auto* text = std::get_if<std::string>(&cell)) return fmt::format("'{}'", *text);
  return "NULL";
}

std::string mismatch(const std::string& place, Cells given, Cells expected) {
  const auto listed = [](Cells row) {
    std::string list;
    for (const Cell& cell : row) list += (list.empty() ? "" : ", ") + text_of(cell);
    return list;
  };
  return fmt::format("{} is ({}) instead of ({})", place, listed(given), listed(expected));
}

bool agree(const Cell& a, const Cell& b) {
  const auto* x = std::get_if<double>(&a);
  const auto* y = std::get_if<double>(&b);
  if (x == nullptr || y == nullptr) return a == b;
  return std::abs(*x - *y) <= kTolerance * std::max({std::abs(*x), std::abs(*y), 1.0});
}

// Rows that may tie are sorted by all their columns, so that any order of ties gives the same list.
std::vector<Cells> rows_to_compare(const Query& query, const Answer& answer) {
  std::vector<Cells> rows;
  for (std::size_t i = 0; i < answer.rows(); ++i) rows.push_back(answer.row(i));
  if (query.ties_on) std::ranges::sort(rows, std::ranges::lexicographical_compare);
  return rows;
}

}  // namespace

std::span<const Cell> Answer::row(std::size_t position) const {
  if (position >= rows())
    throw std::runtime_error(fmt::format("a query gave {} rows, which is too few", rows()));
  return std::span(cells_).subspan(position * columns_, columns_);
}

std::uint64_t Answer::checksum() const {
  std::uint64_t sum = used_;
  for (const Cell& cell : std::span(cells_).first(used_)) sum = scramble(sum) + hash_of(cell);
  return sum;
}

std::optional<std::string> first_difference(const Query& query, const Answer& given,
                                            const Answer& expected) {
  if (given.rows() != expected.rows())
    return fmt::format("there are {} rows instead of {}", given.rows(), expected.rows());

  // However ties fall, the columns that the query sorts by must agree row by row.
  for (const std::size_t column : query.ties_on.value_or(TiesOn())) {
    for (std::size_t i = 0; i < given.rows(); ++i) {
      if (!agree(given.row(i)[column], expected.row(i)[column]))
        return mismatch(fmt::format("row {}", i + 1), given.row(i), expected.row(i));
    }
  }

  const std::vector<Cells> given_rows = rows_to_compare(query, given);
  const std::vector<Cells> expected_rows = rows_to_compare(query, expected);
  for (std::size_t i = 0; i < given_rows.size(); ++i) {
    if (std::ranges::equal(given_rows[i], expected_rows[i], agree)) continue;
    const char* note = query.ties_on ? " in the order of all columns" : "";
    return mismatch(fmt::format("row {}{}", i + 1, note), given_rows[i], expected_rows[i]);
  }
  return std::nullopt;
}

}  // namespace quire::bench
