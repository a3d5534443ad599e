// The functions of dates and timestamps. date_trunc() and now() are PostgreSQL's. The others are
// SQLite's, and take its modifiers after the time, as in date(day, 'start of month', '-1 day').
#include <fmt/format.h>

#include "base/names.h"
#include "base/text.h"
#include "base/time/intervals.h"
#include "qe/functions/calendar.h"
#include "qe/functions/functions.h"

namespace quire::qe {
namespace {

std::optional<std::int64_t> start_of(std::string_view part, std::int64_t time) {
  const std::int64_t midnight = time - time_of_day(time);
  const std::int64_t first_of_month = midnight - ((calendar::day(time) - 1) * kDay);
  if (same_name(part, "quarter"))
    return add_months(first_of_month, -((calendar::month(time) - 1) % 3));
  const std::optional<Interval> unit = unit_named(part);
  if (!unit) return std::nullopt;
  if (unit->months > 0)
    return add_months(first_of_month, -((calendar::month(time) - 1) % unit->months));
  if (unit->microseconds > kDay) return midnight - ((calendar::day_from_monday(time) - 1) * kDay);
  return time - (time_of_day(time) % unit->microseconds);
}

Datum date_trunc(const Call& call, Datums args) {
  const std::optional<std::int64_t> time = start_of(args[0].text(), args[1].timestamp());
  if (!time)
    call.refuse(quoted(args[0]) +
                " is not year, quarter, month, week, day, hour, minute or second");
  return Datum::of_timestamp(*time);
}

Datum read_clock(const Call& /*call*/, Datums /*args*/) {
  return Datum::of_timestamp(current_timestamp());
}

// Unlike an interval, '+1 month' lets the days that a month lacks run over into the next.
Datum modified(const Call& call, std::int64_t time, Datum modifier) {
  const std::string words = lower(modifier.text());
  std::string_view rest = words;
  if (skip(rest, "start of ")) {
    if (const auto start = start_of(rest, time)) return Datum::of_timestamp(*start);
  } else if (skip(rest, "weekday ") && rest.size() == 1 && rest[0] >= '0' && rest[0] <= '6') {
    const std::int64_t days = (rest[0] - '0' + 7 - calendar::day_from_sunday(time)) % 7;
    return time_step(Datum::of_timestamp(time), '+', {Kind::Duration, days * kDay});
  } else if (const std::optional<Interval> length = parse_interval(words)) {
    const std::int64_t into_month = (calendar::day(time) - 1) * kDay;
    const std::optional<std::int64_t> first = add_months(time - into_month, length->months);
    if (!first) return {};
    return time_step(Datum::of_timestamp(*first + into_month), '+',
                     {Kind::Duration, length->microseconds});
  }
  call.refuse(quoted(modifier) +
              " is not a modifier such as '+3 days', 'start of month' or 'weekday 1'");
}

// The arguments are a time and its modifiers.
std::int64_t time_meant(const Call& call, Datums args) {
  Datum time = args[0];
  for (const Datum modifier : args.subspan(1)) {
    time = modified(call, time.timestamp(), modifier);
    if (time.is_null()) call.refuse_overflow();
  }
  return time.timestamp();
}

Datum date(const Call& call, Datums args) { return Datum::of_date(day_of(time_meant(call, args))); }

Datum datetime(const Call& call, Datums args) {
  const std::int64_t time = time_meant(call, args);
  return Datum::of_timestamp(time - (time_of_day(time) % kSecond));
}

// Julian days count from noon, in 4714 BC.
double julian_day(std::int64_t time) {
  constexpr std::int64_t kSince1970 = (2'440'587 * kDay) + (kDay / 2);
  return nearest_quotient({.units = time + kSince1970}, {.units = kDay});
}

Datum julianday(const Call& call, Datums args) {
  return Datum::of_double(julian_day(time_meant(call, args)));
}

std::string field_of(const Call& call, char letter, std::int64_t time) {
  using namespace calendar;
  const auto digits = [](std::int64_t number, int width) {
    return fmt::format("{:0{}}", number, width);
  };
  const auto field = [&](char other) { return field_of(call, other, time); };
  switch (letter) {
    case 'Y': return digits(year(time), 4);
    case 'm': return digits(month(time), 2);
    case 'd': return digits(day(time), 2);
    case 'e': return fmt::format("{:2}", day(time));
    case 'H': return digits(hour(time), 2);
    case 'I': return digits(((hour(time) + 11) % 12) + 1, 2);
    case 'p': return hour(time) < 12 ? "AM" : "PM";
    case 'M': return digits(minute(time), 2);
    case 'S': return digits(microseconds(time) / kSecond, 2);
    case 'f': return field('S') + '.' + digits(microseconds(time) % kSecond / 1000, 3);
    case 'F': return field('Y') + '-' + field('m') + '-' + field('d');
    case 'R': return field('H') + ':' + field('M');
    case 'T': return field('R') + ':' + field('S');
    case 'j': return digits(day_of_year(time), 3);
    case 'w': return digits(day_from_sunday(time), 1);
    case 'u': return digits(day_from_monday(time), 1);
    case 'W': return digits((day_of_year(time) + 7 - day_from_monday(time)) / 7, 2);
    case 'V': return digits(week(time), 2);
    case 'G': return digits(year(thursday_of(time)), 4);
    case 's': return digits((time - (time_of_day(time) % kSecond)) / kSecond, 1);
    case 'J': return fmt::format("{:.16g}", julian_day(time));
    case '%': return "%";
    default:
      call.refuse("a % must be followed by one of Y m d e H I p M S f F R T j w u W V G s J %");
  }
}

Datum format_time(const Call& call, Datums args) {
  const std::int64_t time = time_meant(call, args.subspan(1));
  const Buffer& result = call.start_text();
  std::string_view rest = args[0].text();
  for (std::size_t at = 0; (at = rest.find('%')) != std::string_view::npos;) {
    call.append_text(bytes_of(rest.substr(0, at)));
    call.append_text(bytes_of(field_of(call, at + 1 < rest.size() ? rest[at + 1] : ' ', time)));
    rest.remove_prefix(at + 2);
  }
  call.append_text(bytes_of(rest));
  return {Kind::Text, result};
}

}  // namespace

// The binder calls now() once for each run, so that a statement has one current time.
std::span<const Function> time_functions() {
  using enum Function::Takes;
  using enum Function::Nulls;
  using enum Function::Results;
  constexpr std::array kModified{TimeOrText, Text, Text};
  static constexpr auto kRows = std::to_array<Function>({
      {"date", 0, SIZE_MAX, kModified, Kind::Date, date, GiveNull, MayBeErrors},
      {"date_trunc", 2, 2, {Text, Time}, Kind::Timestamp, date_trunc, GiveNull, MayBeErrors},
      {"datetime", 0, SIZE_MAX, kModified, Kind::Timestamp, datetime, GiveNull, MayBeErrors},
      {"julianday", 0, SIZE_MAX, kModified, Kind::Double, julianday, GiveNull, MayBeErrors},
      {"now", 0, 0, {}, Kind::Timestamp, read_clock},
      {"strftime",
       1,
       SIZE_MAX,
       {Text, TimeOrText, Text},
       Kind::Text,
       format_time,
       GiveNull,
       MayBeErrors},
  });
  return kRows;
}

}  // namespace quire::qe
