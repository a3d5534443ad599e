// A query, the rows that an engine gives for it, and the test that two engines agree.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace quire::bench {

// A Kind says how to read a column of a result.
enum class Kind : std::uint8_t {
  Integer,
  Number,  // A decimal or a double is read as a double.
  Text,
  Day,   // A date is read as an integer such as 19950315.
  Time,  // A timestamp is read as its microseconds since 1970.
};

// A query whose rows may tie lists the positions of the columns that it sorts by. The list is empty
// if the query has no `order by`.
using TiesOn = std::vector<std::size_t>;

struct Query {
  std::string sql;  // The text is in Quire's dialect.
  std::vector<Kind> columns = {};
  // Without this, two engines must give their rows in the same order.
  std::optional<TiesOn> ties_on = std::nullopt;
  // If this is not empty, SQLite gets it in place of `sql`. It says the same in a faster way.
  std::string sqlite_sql = {};
};

// A Cell is NULL, or a value as its column's Kind describes it.
using Cell = std::variant<std::monostate, std::int64_t, double, std::string>;

// An Answer holds the rows of one run of a query. It keeps its memory for the next run, so that
// collecting rows adds little to an engine's time.
class Answer {
 public:
  void start(std::size_t columns) {
    columns_ = columns;
    used_ = 0;
  }
  void add_null() { next_cell() = std::monostate(); }
  void add_integer(std::int64_t value) { next_cell() = value; }
  void add_number(double value) { next_cell() = value; }
  void add_text(std::string_view value) {
    Cell& cell = next_cell();
    if (!std::holds_alternative<std::string>(cell)) cell.emplace<std::string>();
    std::get<std::string>(cell) = value;
  }

  std::size_t rows() const { return used_ == 0 ? 0 : used_ / columns_; }
  // This throws if the answer has no such row.
  std::span<const Cell> row(std::size_t position) const;

  std::int64_t integer(std::size_t column, std::size_t position = 0) const {
    return std::get<std::int64_t>(row(position)[column]);
  }
  double number(std::size_t column) const { return std::get<double>(row(0)[column]); }
  std::string_view text(std::size_t column) const { return std::get<std::string>(row(0)[column]); }

  // The checksum covers every cell in order, with numbers rounded to four decimals.
  std::uint64_t checksum() const;

 private:
  Cell& next_cell() {
    if (used_ == cells_.size()) cells_.emplace_back();
    return cells_[used_++];
  }

  std::vector<Cell> cells_;  // The first `used_` cells are the answer, row after row.
  std::size_t used_ = 0;
  std::size_t columns_ = 0;
};

// SQLite keeps decimals as doubles, so its sums are inexact. Two numbers agree if they differ by at
// most this part of the larger one, or of 1 if both are smaller than that.
inline constexpr double kTolerance = 1e-9;

// The result describes the first place where two answers to the query disagree, if there is one.
std::optional<std::string> first_difference(const Query& query, const Answer& given,
                                            const Answer& expected);

}  // namespace quire::bench
