// The options of the `load` command.
#pragma once

#include "rbf/record/schema.h"

namespace quire::transfer {

enum class Decimal : std::uint8_t { Point, Comma };
enum class DateOrder : std::uint8_t { DayFirst, MonthFirst, YearFirst };
// What a backslash does.
enum class Escapes : std::uint8_t {
  None,
  InQuotes,  // Between quotes, a backslash makes the next quote or backslash a plain character.
  // A backslash does that anywhere, and for delimiters and line ends too. \n, \t and so on are
  // read.
  All,
};

// A file of JSON is an array of objects. One of JSON lines has an object on each line.
enum class FileFormat : std::uint8_t { Csv, Json, JsonLines };
// An OnConflict says what becomes of a row that has a unique key of one in the table.
enum class OnConflict : std::uint8_t { Fail, DoNothing, Replace };

inline constexpr char kNoDelimiter = '\n';  // Each line is one cell.
inline constexpr int kNoQuote = 256;        // No character equals it.
inline constexpr int kUsualCentury = 1969;

// What the user has said about a file. The rest is worked out from it.
struct CsvOptions {
  std::optional<char> delimiter = {};
  std::optional<int> quote = {};
  std::optional<Escapes> escapes = {};
  std::string comment = {};  // What starts a line that is to be left out.
  std::optional<std::string> encoding = {};
  std::optional<bool> header = {};
  std::optional<std::uint64_t> skip = {};
  bool pads = false;  // What a short row lacks is NULL.
  std::optional<std::string> null = {};
  std::optional<Decimal> decimal = {};
  std::optional<DateOrder> dates = {};
  std::optional<int> century = {};  // The first of the hundred years that two digits can mean.
  std::vector<rbf::Column> types = {};
  std::optional<FileFormat> format = {};
  OnConflict on_conflict = OnConflict::Fail;

  // Returns true if some option is set that means nothing for JSON.
  bool describes_csv() const {
    return delimiter || quote || escapes || !comment.empty() || header || skip || pads;
  }
};

constexpr bool is_delimiter(char c) { return c == '\t' || (c >= ' ' && c <= '~' && c != '"'); }

}  // namespace quire::transfer
