#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace quire::cli {

enum class Decimal : std::uint8_t { Point, Comma };
enum class DateOrder : std::uint8_t { DayFirst, MonthFirst };

// What the user has said about a file. The rest is worked out from it.
struct CsvOptions {
  std::optional<char> delimiter = {};
  std::optional<std::string> encoding = {};
  std::optional<bool> header = {};
  std::optional<std::uint64_t> skip = {};
  std::optional<std::string> null = {};
  std::optional<Decimal> decimal = {};
  std::optional<DateOrder> dates = {};
};

constexpr bool is_delimiter(char c) { return c == '\t' || (c >= ' ' && c <= '~' && c != '"'); }

}  // namespace quire::cli
