#include "sqlite/types/times.h"

namespace quire::sqlite {
namespace {

namespace chrono = std::chrono;

// The longest timestamp text has 26 characters. A collation cannot report a lack of memory.
using TimeBuffer = std::array<char, 32>;

std::string_view spell(Instant time, TimeBuffer& buffer) {
  constexpr std::size_t kUpToSeconds = 19;
  const auto day = chrono::floor<chrono::days>(time);
  const chrono::year_month_day date(day);
  const chrono::hh_mm_ss clock(time - day);
  const std::string_view text = sqlite3_snprintf(
      static_cast<int>(buffer.size()), buffer.data(), "%04d-%02u-%02u %02d:%02d:%02d.%06d",
      static_cast<int>(date.year()), static_cast<unsigned>(date.month()),
      static_cast<unsigned>(date.day()), static_cast<int>(clock.hours().count()),
      static_cast<int>(clock.minutes().count()), static_cast<int>(clock.seconds().count()),
      static_cast<int>(clock.subseconds().count()));
  return clock.subseconds().count() == 0 ? text.substr(0, kUpToSeconds) : text;
}

// A collation must order all texts. A time counts as its usual spelling, which sorts as the
// instants do, and any other text counts as itself.
int compare_as_instants(void* /*context*/, int a_size, const void* a_bytes, int b_size,
                        const void* b_bytes) noexcept {
  std::string_view a(static_cast<const char*>(a_bytes), static_cast<std::size_t>(a_size));
  std::string_view b(static_cast<const char*>(b_bytes), static_cast<std::size_t>(b_size));
  const std::optional<Instant> a_time = detail::parse_instant(a);
  const std::optional<Instant> b_time = detail::parse_instant(b);
  if (a_time && b_time)
    return static_cast<int>(a_time > b_time) - static_cast<int>(a_time < b_time);
  TimeBuffer buffer{};
  if (a_time) a = spell(*a_time, buffer);
  if (b_time) b = spell(*b_time, buffer);
  return a.compare(b);
}

}  // namespace

void register_instant_collation(sqlite3* db) {
  const int status =
      sqlite3_create_collation(db, kInstantCollation, SQLITE_UTF8, nullptr, compare_as_instants);
  if (status != SQLITE_OK) throw Failure(status, sqlite3_errmsg(db));
}

std::string date_text(Instant time) {
  constexpr std::size_t kUpToDay = 10;
  TimeBuffer buffer{};
  return std::string(spell(time, buffer).substr(0, kUpToDay));
}

std::string timestamp_text(Instant time) {
  TimeBuffer buffer{};
  return std::string(spell(time, buffer));
}

std::optional<std::string> bound_by_spelling(std::string_view text, bool is_low) {
  constexpr std::string_view kFirst = "0001-01-01 00:00:00";
  const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  std::size_t size = 0;
  while (size < std::min(text.size(), kFirst.size()) &&
         (is_digit(kFirst[size]) ? is_digit(text[size]) : text[size] == kFirst[size]))
    ++size;
  const bool is_whole = size == text.size() && size >= 4 && size % 3 == 1;
  if (!is_whole && size < 10) return std::nullopt;
  if (!is_whole && size < kFirst.size()) size = 10;
  std::string time = std::string(text.substr(0, size)).append(kFirst.substr(size));
  if (!detail::parse_instant(time)) return std::nullopt;
  if (is_low || is_whole) return time;
  return size == 10 ? time.substr(0, size) + " 23:59:59.999999" : time + ".999999";
}

}  // namespace quire::sqlite
