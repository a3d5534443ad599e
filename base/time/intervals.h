// An interval is a length of time. Months differ in length, so they are counted apart from the
// rest, in which every day has 24 hours.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace quire {

struct Interval {
  std::int64_t months = 0;
  std::int64_t microseconds = 0;
};

// Parses a text such as "1 year 2 days", "-1.5 hours" or "2 days 01:30:00". Returns nothing if it
// is no interval, has a fraction of a month, or is far longer than the calendar.
std::optional<Interval> parse_interval(std::string_view text);
// Returns the length of a unit: 1 day for "day" or "days", and so on.
std::optional<Interval> unit_named(std::string_view word);

// These append texts such as "1 year 2 mons" and "1 day 02:00:00".
void append_months(std::string& out, std::int64_t months);
void append_duration(std::string& out, std::int64_t microseconds);

// Returns the same time of day that many months later. If the day is past the end of that month, it
// becomes the last day. Returns nothing outside the years 1 to 9999.
std::optional<std::int64_t> add_months(std::int64_t timestamp, std::int64_t months);

}  // namespace quire
