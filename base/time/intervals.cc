#include "base/time/intervals.h"

#include <fmt/core.h>

#include <chrono>
#include <functional>

#include "base/decimals.h"
#include "base/names.h"
#include "base/text.h"
#include "base/time/dates.h"

namespace quire {
namespace {

template <class Test>
std::string_view take_while(std::string_view& text, const Test& test) {
  const auto length = static_cast<std::size_t>(std::ranges::find_if_not(text, test) - text.begin());
  return std::exchange(text, text.substr(length)).substr(0, length);
}

// Takes a number and its unit off the text, or a time such as 36:00:00.
std::optional<Interval> take_part(std::string_view& text) {
  constexpr std::size_t kLongestNumber = 20;
  const int sign = skip(text, "-") ? -1 : 1;
  if (sign > 0) skip(text, "+");
  const std::string_view digits = take_while(text, [](char c) { return is_digit(c) || c == '.'; });
  const std::optional<Scaled> count = parse_scaled(digits);
  if (!count || digits.size() > kLongestNumber) return std::nullopt;

  std::optional<Interval> unit = Interval{.microseconds = kHour};
  std::optional<std::int64_t> minutes_and_seconds = 0;
  if (text.starts_with(':')) {
    const std::string clock = "0" + std::string(take_while(text, std::not_fn(is_space)));
    std::string_view rest = clock;
    minutes_and_seconds = take_time(rest);
    if (!minutes_and_seconds || !rest.empty()) return std::nullopt;
  } else {
    take_while(text, is_space);
    unit = unit_named(take_while(text, [](char c) { return lower(c) != upper(c); }));
    if (!unit) return std::nullopt;
  }
  const auto times_count = [&](std::int64_t size, Rounding rounding) {
    return units_at(0, {.units = sign * count->units * size, .scale = count->scale}, rounding);
  };
  const std::optional<std::int64_t> months = times_count(unit->months, Rounding::Refuse);
  const std::optional<std::int64_t> time =
      times_count(unit->microseconds, Rounding::HalfAwayFromZero);
  if (!months || !time) return std::nullopt;
  return Interval{.months = *months, .microseconds = *time + (sign * *minutes_and_seconds)};
}

std::string with_unit(std::int64_t count, std::string_view unit) {
  return fmt::format("{} {}{}", count, unit, count == 1 ? "" : "s");
}

}  // namespace

std::optional<Interval> unit_named(std::string_view word) {
  if (word.size() > 2 && lower(word.back()) == 's') word.remove_suffix(1);
  if (is_any(word, {"year", "yr"})) return Interval{.months = 12};
  if (is_any(word, {"month", "mon"})) return Interval{.months = 1};
  if (is_any(word, {"week"})) return Interval{.microseconds = 7 * kDay};
  if (is_any(word, {"day", "d"})) return Interval{.microseconds = kDay};
  if (is_any(word, {"hour", "hr", "h"})) return Interval{.microseconds = kHour};
  if (is_any(word, {"minute", "min"})) return Interval{.microseconds = kMinute};
  if (is_any(word, {"second", "sec", "s"})) return Interval{.microseconds = kSecond};
  if (is_any(word, {"millisecond", "ms"})) return Interval{.microseconds = kSecond / 1000};
  if (is_any(word, {"microsecond", "us"})) return Interval{.microseconds = 1};
  return std::nullopt;
}

std::optional<Interval> parse_interval(std::string_view text) {
  Interval sum;
  take_while(text, is_space);
  do {
    const std::optional<Interval> part = take_part(text);
    if (!part || __builtin_add_overflow(sum.months, part->months, &sum.months) ||
        __builtin_add_overflow(sum.microseconds, part->microseconds, &sum.microseconds))
      return std::nullopt;
    take_while(text, is_space);
  } while (!text.empty());
  return sum;
}

void append_months(std::string& out, std::int64_t months) {
  const std::int64_t years = months / 12;
  if (years != 0) out += with_unit(years, "year") + (months % 12 != 0 ? " " : "");
  if (years == 0 || months % 12 != 0) out += with_unit(months % 12, "mon");
}

void append_duration(std::string& out, std::int64_t microseconds) {
  const std::int64_t days = microseconds / kDay;
  const std::int64_t time = microseconds % kDay;
  if (days != 0) out += with_unit(days, "day") + (time != 0 ? " " : "");
  if (days != 0 && time == 0) return;
  if (time < 0) out += '-';
  append_time(out, std::abs(time));
}

std::optional<std::int64_t> add_months(std::int64_t timestamp, std::int64_t months) {
  constexpr std::int64_t kAllMonths = 12 * 10'000;
  if (months < -kAllMonths || months > kAllMonths) return std::nullopt;
  namespace chrono = std::chrono;
  const chrono::year_month_day before{chrono::sys_days(chrono::days(day_of(timestamp)))};
  const chrono::year_month month = (before.year() / before.month()) + chrono::months(months);
  const chrono::sys_days day = month / std::min(before.day(), (month / chrono::last).day());
  const std::int64_t days = day.time_since_epoch().count();
  if (days < kFirstDate || days > kLastDate) return std::nullopt;
  return (days * kDay) + time_of_day(timestamp);
}

}  // namespace quire
