// The ways in which people write numbers, dates and bools.
#pragma once

#include "cli/csv/options.h"
#include "rbf/record/schema.h"

namespace quire::cli {

struct Number {
  Datum value;
  char separator = 0;  // Of thousands, if it has one. 'N' for a space that does not break.
  bool has_fraction = false;
  // Taking it as a number would lose something: 007, +44, 1E5, or more digits than a double has.
  bool is_lossy = false;
};
std::optional<Number> parse_number(std::string_view text, Decimal decimal);

struct Day {
  Datum value;
  bool has_short_year = false;  // Two digits, taken to lie from 1969 to 2068.
  bool is_loose = false;        // A date if the column is known to be one, but no proof of that.
};
std::optional<Day> parse_date(std::string_view text, DateOrder order);

// true and false, yes and no; and, if the column is known to hold bools, t, f, y, n, on, off, 1, 0.
std::optional<bool> parse_bool(std::string_view text, bool loosely);

// NA, N/A, null and the like.
bool is_missing_word(std::string_view text);

// How to read the cells of one column.
struct Reading {
  Decimal decimal = Decimal::Point;
  DateOrder dates = DateOrder::DayFirst;
};

// Nothing if the text is no value of that kind. A blob is kept in `storage`.
std::optional<Datum> parse_value(std::string_view text, Kind kind, Reading reading,
                                 Buffer& storage);

}  // namespace quire::cli
