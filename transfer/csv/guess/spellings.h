// The ways in which people write numbers, amounts, dates, times and bools.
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
  char separator = 0;  // Of thousands, if it has one. 'N' for a space that does not break.
  bool has_fraction = false;
  // Taking it as a number would lose something: 007, +44, 1E5, or more digits than a double has.
  bool is_lossy = false;
  bool is_rounded = false;  // A fraction of 16 or 17 digits that is not just a double's.
  std::size_t decimals = 0;
};
std::optional<Number> parse_number(std::string_view text, Decimal decimal);

// A number with all that people put around it: -$1,200.50, 12 kg, 45%, １２.
struct Amount {
  std::string number;  // With ASCII digits, for parse_number().
  std::string_view currency;
  std::string_view unit;
};
std::optional<Amount> split_amount(std::string_view text);
// Whether it is a number, with or without those.
bool is_amount(std::string_view text);

struct Day {
  Datum value;
  bool has_short_year = false;
  bool is_loose = false;  // A date if the column is known to be one, but no proof of that.
  // What is between a day and a month that are numbers and come before the year. Otherwise 0.
  char separator = 0;
  bool may_be_code = false;  // It could as well be a version or a part's number: 2024.1.12.
};
std::optional<Day> parse_date(std::string_view text, Reading reading);
// A date in any of those ways, and then a time and perhaps a zone. It is loose if it has no time.
std::optional<Day> parse_timestamp(std::string_view text, Reading reading);

// true and false, yes and no; and, if the column is known to hold bools, t, f, y, n, on, off, 1, 0.
std::optional<bool> parse_bool(std::string_view text, bool loosely);

// NA, N/A, null and the like.
bool is_missing_word(std::string_view text);

// Nothing if the text is no value of that kind. A blob is kept in `storage`. A currency sign is
// left out.
std::optional<Datum> parse_value(std::string_view text, Kind kind, Reading reading,
                                 Buffer& storage);

}  // namespace quire::transfer
