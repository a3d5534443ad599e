// The ways in which people write dates and times.
#include <fmt/core.h>

#include <charconv>

#include "base/names.h"
#include "base/text.h"
#include "base/time/dates.h"
#include "transfer/csv/guess/spellings.h"

namespace quire::transfer {
namespace {

struct DatePart {
  int value = 0;
  std::size_t digits = 0;  // None for a month's name.
};

std::optional<DatePart> take_date_part(std::string_view& text) {
  constexpr std::array<std::string_view, 12> kMonths{
      "january", "february", "march",     "april",   "may",      "june",
      "july",    "august",   "september", "october", "november", "december"};
  if (const std::string_view digits = take_digits(text); !digits.empty()) {
    DatePart part{.digits = digits.size()};
    std::from_chars(digits.data(), digits.data() + digits.size(), part.value);
    if (is_any(text.substr(0, 2), {"st", "nd", "rd", "th"})) text.remove_prefix(2);
    return part;
  }
  const std::string_view word = text.substr(0, text.find_first_of(" ,./-"));
  text.remove_prefix(word.size());
  for (std::size_t i = 0; i < kMonths.size() && word.size() >= 3; ++i) {
    if (same_name(word, kMonths.at(i).substr(0, word.size())))
      return DatePart{.value = static_cast<int>(i) + 1};
  }
  return std::nullopt;
}

std::string_view take_date_separator(std::string_view& text) {
  const std::size_t size = std::min({text.find_first_not_of(" ,./-"), text.size(), std::size_t{2}});
  return std::exchange(text, text.substr(size)).substr(0, size);
}

std::optional<Day> make_day(DatePart year, DatePart month, DatePart day, int century) {
  if ((year.digits != 2 && year.digits != 4) || month.digits > 2 || day.digits == 0 ||
      day.digits > 2)
    return std::nullopt;
  if (year.digits == 2) year.value = century + ((year.value + 100 - (century % 100)) % 100);
  const std::optional<std::int64_t> days = make_date(year.value, month.value, day.value);
  if (!days) return std::nullopt;
  return Day{.value = Datum::of_date(*days), .has_short_year = year.digits == 2};
}

// Returns true if a date lies outside the years that most data is about.
bool is_far_off(Datum date) {
  return date.integer() < make_date(1700, 1, 1) || date.integer() >= make_date(2200, 1, 1);
}

// Decides which of a date's three parts are its year, month and day.
std::optional<Day> arrange_day(DatePart first, DatePart second, DatePart third,
                               std::string_view separator, Reading reading) {
  const bool has_name = first.digits == 0 || second.digits == 0;
  const bool may_start_with_year = !has_name || (first.digits == 2 && third.digits <= 2);
  const bool year_first =
      first.digits == 4 || (reading.dates == DateOrder::YearFirst && may_start_with_year);
  const bool month_first = has_name ? first.digits == 0 : reading.dates == DateOrder::MonthFirst;
  std::optional<Day> day;
  if (year_first) {
    day = make_day(first, second, third, reading.century);
  } else {
    day = month_first ? make_day(third, first, second, reading.century)
                      : make_day(third, second, first, reading.century);
  }
  if (!day || has_name) return day;
  // 1.2.10 is more often a version, and 10-11-12 a sort code.
  day->is_loose = day->has_short_year && !year_first && separator != "/";
  if (!year_first) day->separator = separator[0];
  const bool is_padded = first.digits == 2 && second.digits == 2;
  day->may_be_code = (separator == "." && (year_first || !is_padded)) || is_far_off(day->value);
  return day;
}

std::string_view without_weekday(std::string_view text) {
  constexpr std::array<std::string_view, 7> kDays{"monday", "tuesday",  "wednesday", "thursday",
                                                  "friday", "saturday", "sunday"};
  const std::string_view word = text.substr(0, text.find_first_of(" ,"));
  const auto is_named = [&](std::string_view day) {
    return word.size() >= 3 && same_name(word, day.substr(0, word.size()));
  };
  if (std::ranges::none_of(kDays, is_named)) return text;
  return text.substr(std::min(text.size(), text.find_first_not_of(" ,", word.size())));
}

// Takes a time, with its AM or PM if it has one.
std::optional<std::int64_t> take_clock_time(std::string_view& text) {
  constexpr std::int64_t kHalfDay = kDay / 2;
  const std::optional<std::int64_t> time = take_time(text);
  std::string_view rest = text;
  if (!skip(rest, " ")) skip(rest, "\u202F");
  const std::string_view word = rest.substr(0, rest.find(' '));
  if (!time || !is_any(word, {"am", "pm", "a.m.", "p.m."})) return time;
  text = rest.substr(word.size());
  if (*time >= kHalfDay + (kDay / 24)) return std::nullopt;
  return (*time % kHalfDay) + (lower(word[0]) == 'p' ? kHalfDay : 0);
}

}  // namespace

std::optional<Day> parse_date(std::string_view text, Reading reading) {
  if (const auto days = parse_iso_date(text)) return Day{.value = Datum::of_date(*days)};
  if (text.size() == 8 && std::ranges::all_of(text, is_digit)) {
    const auto days = parse_iso_date(
        fmt::format("{}-{}-{}", text.substr(0, 4), text.substr(4, 2), text.substr(6)));
    return days ? std::optional(Day{.value = Datum::of_date(*days), .is_loose = true})
                : std::nullopt;
  }
  const std::optional<DatePart> first = take_date_part(text);
  const std::string_view separator = take_date_separator(text);
  const std::optional<DatePart> second = take_date_part(text);
  const std::string_view other_separator = take_date_separator(text);
  const std::optional<DatePart> third = take_date_part(text);
  if (!first || !second || !third || separator.empty()) return std::nullopt;
  const bool has_name = first->digits == 0 || second->digits == 0;
  if (!has_name && (separator != other_separator || separator[0] == ' ' || separator[0] == ','))
    return std::nullopt;
  const bool at_midnight = is_any(text, {" 0:00", " 00:00", " 00:00:00", " 0:00:00", " 12:00:00 AM",
                                         "T00:00", "T00:00:00", "T00:00:00Z"});
  if (!text.empty() && !at_midnight) return std::nullopt;

  std::optional<Day> day = arrange_day(*first, *second, *third, separator, reading);
  if (day && at_midnight) day->is_loose = true;
  return day;
}

std::optional<Day> parse_timestamp(std::string_view text, Reading reading) {
  if (const auto time = parse_iso_timestamp(text))
    return Day{.value = Datum::of_timestamp(*time),
               .is_loose = text.find(':') == std::string_view::npos};
  constexpr std::size_t kCompact = 15;  // 20240301T140500
  if (text.size() >= kCompact && text[8] == 'T' && text.find(':') > kCompact)
    return parse_timestamp(fmt::format("{} {}:{}:{}", text.substr(0, 8), text.substr(9, 2),
                                       text.substr(11, 2), text.substr(13)),
                           reading);
  text = without_weekday(text);
  const std::size_t colon = text.find(':');
  std::string_view date = text;
  std::optional<std::int64_t> time = 0;
  if (colon == std::string_view::npos) {
    text = "";
  } else {
    // A web server's log has 10/Oct/2024:13:55:36.
    const std::size_t before_hour = text.substr(0, colon).find_last_not_of("0123456789");
    const std::size_t start = colon - before_hour > 3 ? colon + 1 : before_hour + 1;
    date = text.substr(0, text.substr(0, start).find_last_not_of(" ,T:") + 1);
    if (date.ends_with(" at")) date.remove_suffix(3);
    text.remove_prefix(start);
    time = take_clock_time(text);
  }
  std::optional<Day> day = time ? parse_date(date, reading) : std::nullopt;
  const auto timestamp =
      day && time ? make_timestamp(day->value.integer(), *time, text) : std::nullopt;
  if (!day || !timestamp) return std::nullopt;
  day->value = Datum::of_timestamp(*timestamp);
  day->is_loose = colon == std::string_view::npos;
  return day;
}

}  // namespace quire::transfer
