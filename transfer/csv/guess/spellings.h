// Parses numbers, amounts, dates, times and bools in the many ways that people write them.
#pragma once

#include "rbf/record/schema.h"
#include "transfer/csv/read/options.h"

namespace quire::transfer {

// How to read the cells of one column.
struct Reading {
  Decimal decimal = Decimal::Point;
  DateOrder dates = DateOrder::DayFirst;
  int century = kUsualCentury;
};

struct Number {
  Datum value;
  char separator = 0;  // The thousands separator, or 0. 'N' stands for a no-break space.
  bool has_fraction = false;
  // Taking it as a number would lose something: 007, +44, 1E5, or more digits than a double has.
  bool is_lossy = false;
  bool is_rounded = false;  // A fraction of 16 or 17 digits that is not just a double's.
  std::size_t decimals = 0;
};
std::optional<Number> parse_number(std::string_view text, Decimal decimal);

// A number with all that people put around it: -$1,200.50, 12 kg, 45%, １２.
struct Amount {
  std::string number;  // The bare number in ASCII digits, for parse_number().
  std::string_view currency;
  std::string_view unit;
};
std::optional<Amount> split_amount(std::string_view text);
// Returns true if the text is a number, with or without a currency or a unit.
bool is_amount(std::string_view text);

struct Day {
  Datum value;
  bool has_short_year = false;
  // The text is a date if the column is known to hold dates, but is no proof that it does.
  bool is_loose = false;
  // The character between a day and a month that are numbers and come before the year, or else 0.
  char separator = 0;
  bool may_be_code = false;  // The text could as well be a version or a part's number: 2024.1.12.
};
std::optional<Day> parse_date(std::string_view text, Reading reading);
// Parses a date as parse_date() does, and then a time and perhaps a zone. The result is loose if it
// has no time.
std::optional<Day> parse_timestamp(std::string_view text, Reading reading);

// Accepts true, false, yes and no. With `loosely`, for a column that is known to hold bools, also
// accepts t, f, y, n, on, off, 1 and 0.
std::optional<bool> parse_bool(std::string_view text, bool loosely);

// Returns true for NA, N/A, null and the like.
bool is_missing_word(std::string_view text);

// Returns nothing if the text is no value of that kind. A blob is kept in `storage`. A currency
// sign is left out.
std::optional<Datum> parse_value(std::string_view text, Kind kind, Reading reading,
                                 Buffer& storage);

}  // namespace quire::transfer
