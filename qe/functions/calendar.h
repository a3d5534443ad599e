// The parts of a timestamp, in the Gregorian calendar. Their numbers are PostgreSQL's.
#pragma once

#include <chrono>

#include "base/time/dates.h"

namespace quire::qe::calendar {

namespace chrono = std::chrono;

inline chrono::sys_days day_at(std::int64_t time) {
  return chrono::sys_days(chrono::days(day_of(time)));
}
inline chrono::year_month_day date_at(std::int64_t time) { return day_at(time); }

inline std::int64_t year(std::int64_t time) { return static_cast<int>(date_at(time).year()); }
inline std::int64_t month(std::int64_t time) {
  return static_cast<unsigned>(date_at(time).month());
}
inline std::int64_t quarter(std::int64_t time) { return (month(time) + 2) / 3; }
inline std::int64_t day(std::int64_t time) { return static_cast<unsigned>(date_at(time).day()); }
inline std::int64_t day_of_year(std::int64_t time) {
  return (day_at(time) - chrono::sys_days(date_at(time).year() / 1 / 1)).count() + 1;
}
inline std::int64_t day_from_sunday(std::int64_t time) {
  return chrono::weekday(day_at(time)).c_encoding();
}
inline std::int64_t day_from_monday(std::int64_t time) {
  return chrono::weekday(day_at(time)).iso_encoding();
}
// A week belongs to the year of its Thursday.
inline std::int64_t thursday_of(std::int64_t time) {
  return time + ((4 - day_from_monday(time)) * kDay);
}
inline std::int64_t week(std::int64_t time) { return (day_of_year(thursday_of(time)) + 6) / 7; }
inline std::int64_t hour(std::int64_t time) { return time_of_day(time) / kHour; }
inline std::int64_t minute(std::int64_t time) { return time_of_day(time) % kHour / kMinute; }
// Returns the microseconds since the start of the minute.
inline std::int64_t microseconds(std::int64_t time) { return time_of_day(time) % kMinute; }

}  // namespace quire::qe::calendar
