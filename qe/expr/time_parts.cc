// extract(PART from X). The parts and their numbers are PostgreSQL's.
#include <chrono>

#include "base/dates.h"
#include "qe/expr/functions.h"

namespace quire::qe {
namespace {

namespace chrono = std::chrono;

chrono::sys_days day_at(std::int64_t time) { return chrono::sys_days(chrono::days(day_of(time))); }
chrono::year_month_day date_at(std::int64_t time) { return day_at(time); }
std::int64_t days_into_year(chrono::sys_days day) {
  return (day - chrono::sys_days(chrono::year_month_day(day).year() / 1 / 1)).count();
}

std::int64_t year(std::int64_t time) { return static_cast<int>(date_at(time).year()); }
std::int64_t month(std::int64_t time) { return static_cast<unsigned>(date_at(time).month()); }
std::int64_t quarter(std::int64_t time) { return (month(time) + 2) / 3; }
std::int64_t day(std::int64_t time) { return static_cast<unsigned>(date_at(time).day()); }
std::int64_t day_of_year(std::int64_t time) { return days_into_year(day_at(time)) + 1; }
std::int64_t day_from_sunday(std::int64_t time) {
  return chrono::weekday(day_at(time)).c_encoding();
}
std::int64_t day_from_monday(std::int64_t time) {
  return chrono::weekday(day_at(time)).iso_encoding();
}
// A week belongs to the year of its Thursday.
std::int64_t week(std::int64_t time) {
  return (days_into_year(day_at(time) + chrono::days(4 - day_from_monday(time))) / 7) + 1;
}
std::int64_t hour(std::int64_t time) { return time_of_day(time) / kSecond / 3600; }
std::int64_t minute(std::int64_t time) { return time_of_day(time) / kSecond / 60 % 60; }
std::int64_t microseconds(std::int64_t time) { return time_of_day(time) % (60 * kSecond); }
std::int64_t since_1970(std::int64_t time) { return time; }

// A part that is a double counts seconds.
template <std::int64_t (*Part)(std::int64_t)>
Datum extract(const Call& call, Datums args) {
  const std::int64_t part = Part(args[0].timestamp());
  return call.expr.kind == Kind::Double ? Datum::of_double(nearest_double(part, 6))
                                        : Datum::of_integer(part);
}

template <std::int64_t (*Part)(std::int64_t)>
constexpr Function part(std::string_view name, Kind gives = Kind::Integer) {
  return {name, 1, 1, {Function::Takes::Time}, gives, extract<Part>};
}

}  // namespace

std::span<const Function> time_parts() {
  static constexpr std::array kParts{part<year>("year"),
                                     part<quarter>("quarter"),
                                     part<month>("month"),
                                     part<week>("week"),
                                     part<day>("day"),
                                     part<day_of_year>("doy"),
                                     part<day_from_sunday>("dow"),
                                     part<day_from_monday>("isodow"),
                                     part<hour>("hour"),
                                     part<minute>("minute"),
                                     part<microseconds>("second", Kind::Double),
                                     part<microseconds>("microseconds"),
                                     part<since_1970>("epoch", Kind::Double)};
  return kParts;
}

}  // namespace quire::qe
