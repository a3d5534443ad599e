// Arithmetic on dates, timestamps and intervals, as PostgreSQL has it.
//
//   date + integer        a date          time - time         an interval
//   date - date           the days        interval + interval an interval
//   time + interval       a timestamp     interval * number   an interval
#include <cmath>

#include "base/time/dates.h"
#include "base/time/intervals.h"
#include "qe/functions/functions.h"

namespace quire::qe {
namespace {

// Returns true for a step such as "1 + day" or "2 * interval", whose sides may be exchanged.
bool has_time_second(Kind a, char op, Kind b) {
  return (op == '+' && is_time(b) && !is_time(a)) || (op == '*' && is_interval(b) && is_number(a));
}

Datum within_range(Kind kind, __int128_t value) {
  const auto [first, last] = kind == Kind::Date        ? std::pair(kFirstDate, kLastDate)
                             : kind == Kind::Timestamp ? std::pair(kFirstTimestamp, kLastTimestamp)
                                                       : std::pair(-INT64_MAX, INT64_MAX);
  return value < first || value > last ? Datum() : Datum(kind, static_cast<std::int64_t>(value));
}

// The result is rounded to a microsecond.
Datum scaled_interval(Datum interval, char op, Datum factor) {
  if (op == '*' && factor.kind() == Kind::Integer)
    return within_range(interval.kind(), __int128_t{interval.integer()} * factor.integer());
  const auto length = static_cast<double>(interval.integer());
  const double result = std::round(op == '*' ? length * factor.number() : length / factor.number());
  const std::optional<std::int64_t> whole = exact_integer(Datum::of_double(result));
  return whole ? within_range(interval.kind(), *whole) : Datum();
}

}  // namespace

std::optional<Kind> kind_of_time_step(Kind a, char op, Kind b) {
  if (a == Kind::Null || b == Kind::Null) return Kind::Null;
  if (has_time_second(a, op, b)) std::swap(a, b);
  if (op == '+' || op == '-') {
    if (a == Kind::Date && b == Kind::Integer) return a;
    if (is_time(a) && is_interval(b)) return Kind::Timestamp;
    if (is_interval(a) && a == b) return a;
    if (op == '-' && is_time(a) && is_time(b))
      return a == Kind::Date && b == Kind::Date ? Kind::Integer : Kind::Duration;
  }
  if (a == Kind::Duration && is_number(b) && (op == '*' || op == '/')) return a;
  if (a == Kind::Months && b == Kind::Integer && op == '*') return a;
  return std::nullopt;
}

Datum time_step(Datum a, char op, Datum b) {
  const Kind kind = kind_of_time_step(a.kind(), op, b.kind()).value_or(Kind::Null);
  if (has_time_second(a.kind(), op, b.kind())) std::swap(a, b);
  if (op == '*' || op == '/') return scaled_interval(a, op, b);
  const __int128_t sign = op == '+' ? 1 : -1;
  if (is_time(a.kind()) && b.kind() == Kind::Months) {
    const Datum months = within_range(Kind::Months, sign * b.integer());
    const auto time = months.is_null() ? std::nullopt : add_months(a.timestamp(), months.integer());
    return time ? Datum::of_timestamp(*time) : Datum();
  }
  // Either both sides count days, or both count the same unit once a date is made a timestamp.
  const bool counts_days = kind == Kind::Date || kind == Kind::Integer;
  const auto units = [&](Datum value) { return counts_days ? value.integer() : value.timestamp(); };
  return within_range(kind, units(a) + (sign * units(b)));
}

}  // namespace quire::qe
