#include "base/time/dates.h"

#include <fmt/core.h>

#include <array>
#include <charconv>
#include <chrono>

#include "base/text.h"

namespace quire {
namespace {

// Takes up to two digits off the text, and returns their value. Returns -1 if there are fewer than
// `least` digits, or their value is over `most`.
int take_number(std::string_view& text, std::size_t least, int most) {
  int value = 0;
  std::size_t count = 0;
  for (; count < 2 && count < text.size() && is_digit(text[count]); ++count)
    value = (10 * value) + (text[count] - '0');
  text.remove_prefix(count);
  return count < least || value > most ? -1 : value;
}

// Returns how many microseconds the zone is ahead of UTC.
std::optional<std::int64_t> offset_of(std::string_view zone) {
  skip(zone, " ");
  if (zone.empty() || zone == "Z" || zone == "z") return 0;
  if ((skip(zone, "UTC") || skip(zone, "GMT")) && zone.empty()) return 0;
  const bool is_west = skip(zone, "-");
  if (!is_west && !skip(zone, "+")) return std::nullopt;
  const int hours = take_number(zone, 1, 15);
  const int minutes = skip(zone, ":") || !zone.empty() ? take_number(zone, 2, 59) : 0;
  if (hours < 0 || minutes < 0 || !zone.empty()) return std::nullopt;
  return kSecond * 60 * ((hours * 60) + minutes) * (is_west ? -1 : 1);
}

// Appends the number, with zeros before it if it has fewer digits than `width`.
void append_padded(std::string& out, std::int64_t number, std::size_t width) {
  std::array<char, 20> digits{};
  const char* const end = std::to_chars(digits.begin(), digits.end(), number).ptr;
  const auto size = static_cast<std::size_t>(end - digits.data());
  for (std::size_t i = size; i < width; ++i) out += '0';
  out.append(digits.data(), size);
}

}  // namespace

std::optional<std::int64_t> make_date(int year, int month, int day) {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31)
    return std::nullopt;
  const std::chrono::year_month_day date = std::chrono::year{year} / month / day;
  if (!date.ok()) return std::nullopt;
  return std::chrono::sys_days{date}.time_since_epoch().count();
}

std::optional<std::int64_t> parse_iso_date(std::string_view text) {
  if (text.size() != 10 || text[4] != '-' || text[7] != '-') return std::nullopt;
  const auto number = [&](std::size_t start, std::size_t length) {
    int value = 0;
    for (const char digit : text.substr(start, length)) {
      if (!is_digit(digit)) return -1;
      value = (10 * value) + (digit - '0');
    }
    return value;
  };
  return make_date(number(0, 4), number(5, 2), number(8, 2));
}

void append_date(std::string& out, std::int64_t days) {
  const std::chrono::year_month_day date{std::chrono::sys_days{std::chrono::days{days}}};
  const auto digit = [](unsigned number) { return static_cast<char>('0' + (number % 10)); };
  const auto month = static_cast<unsigned>(date.month());
  const auto day = static_cast<unsigned>(date.day());
  append_padded(out, static_cast<int>(date.year()), 4);
  out += {'-', digit(month / 10), digit(month), '-', digit(day / 10), digit(day)};
}

std::optional<std::int64_t> take_time(std::string_view& text) {
  const int hours = take_number(text, 1, 23);
  const int minutes = skip(text, ":") ? take_number(text, 2, 59) : -1;
  const bool has_seconds = skip(text, ":");
  const int seconds = has_seconds ? take_number(text, 2, 59) : 0;
  if (hours < 0 || minutes < 0 || seconds < 0) return std::nullopt;
  std::int64_t time = kSecond * ((((hours * 60) + minutes) * 60) + seconds);
  if (!has_seconds || !(skip(text, ".") || skip(text, ","))) return time;
  const std::string_view fraction = take_digits(text);
  std::int64_t place_value = kSecond;
  for (const char digit : fraction) time += (digit - '0') * (place_value /= 10);
  return fraction.empty() ? std::nullopt : std::optional(time);
}

std::optional<std::int64_t> make_timestamp(std::int64_t day, std::int64_t time,
                                           std::string_view zone) {
  const std::optional<std::int64_t> offset = offset_of(zone);
  if (!offset) return std::nullopt;
  const std::int64_t timestamp = (day * kDay) + time - *offset;
  if (timestamp < kFirstTimestamp || timestamp > kLastTimestamp) return std::nullopt;
  return timestamp;
}

std::optional<std::int64_t> parse_iso_timestamp(std::string_view text) {
  constexpr std::size_t kDateSize = 10;
  const std::optional<std::int64_t> day = parse_iso_date(text.substr(0, kDateSize));
  if (!day) return std::nullopt;
  text.remove_prefix(kDateSize);
  if (text.empty()) return *day * kDay;
  if (!skip(text, " ") && !skip(text, "T") && !skip(text, "t")) return std::nullopt;
  const std::optional<std::int64_t> time = take_time(text);
  return time ? make_timestamp(*day, *time, text) : std::nullopt;
}

void append_time(std::string& out, std::int64_t time) {
  const std::int64_t seconds = time / kSecond;
  append_padded(out, seconds / 3600, 2);
  append_padded(out += ':', seconds / 60 % 60, 2);
  append_padded(out += ':', seconds % 60, 2);
  if (time % kSecond == 0) return;
  append_padded(out += '.', time % kSecond, 6);
  out.erase(out.find_last_not_of('0') + 1);
}

void append_timestamp(std::string& out, std::int64_t timestamp) {
  append_date(out, day_of(timestamp));
  append_time(out += ' ', time_of_day(timestamp));
}

std::int64_t current_timestamp() {
  return std::chrono::floor<std::chrono::microseconds>(std::chrono::system_clock::now())
      .time_since_epoch()
      .count();
}

}  // namespace quire
