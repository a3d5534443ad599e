// Reading and writing dates and timestamps. A date is a count of days since 1970-01-01, and a
// timestamp is a count of microseconds since the start of that day, in UTC. A function that returns
// an optional returns nothing for invalid input.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace quire {

inline constexpr std::int64_t kFirstDate = -719162;  // 0001-01-01
inline constexpr std::int64_t kLastDate = 2932896;   // 9999-12-31

inline constexpr std::int64_t kSecond = 1'000'000;
inline constexpr std::int64_t kMinute = 60 * kSecond;
inline constexpr std::int64_t kHour = 60 * kMinute;
inline constexpr std::int64_t kDay = 24 * kHour;
inline constexpr std::int64_t kFirstTimestamp = kFirstDate * kDay;
inline constexpr std::int64_t kLastTimestamp = ((kLastDate + 1) * kDay) - 1;

constexpr std::int64_t time_of_day(std::int64_t timestamp) {
  return ((timestamp % kDay) + kDay) % kDay;
}
constexpr std::int64_t day_of(std::int64_t timestamp) {
  return (timestamp / kDay) - (timestamp % kDay < 0 ? 1 : 0);
}

// Returns the date, if the calendar has that day in the years 1 to 9999.
std::optional<std::int64_t> make_date(int year, int month, int day);
// Parses a date in the form 2024-03-01.
std::optional<std::int64_t> parse_iso_date(std::string_view text);
// Appends a date in the form 2024-03-01.
void append_date(std::string& out, std::int64_t days);

// Takes "14:05", "14:05:00" or "14:05:00.25" off the text, and returns the microseconds since
// midnight. Digits past the microsecond are dropped.
std::optional<std::int64_t> take_time(std::string_view& text);
// Returns the timestamp of that time of that day in `zone`, which is empty, "Z", "UTC", "GMT", or
// an offset such as "+01:00".
std::optional<std::int64_t> make_timestamp(std::int64_t day, std::int64_t time,
                                           std::string_view zone);
// Parses a date, and then perhaps a space or a T, a time and a zone.
std::optional<std::int64_t> parse_iso_timestamp(std::string_view text);
// Appends a time of day in the form 14:05:00, with a fraction only if it has one.
void append_time(std::string& out, std::int64_t time);
// Appends a timestamp in the form 2024-03-01 14:05:00.
void append_timestamp(std::string& out, std::int64_t timestamp);
std::int64_t current_timestamp();

}  // namespace quire
