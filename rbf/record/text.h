// Values as text and back, and the little that the engine knows about UTF-8 and names.
#pragma once

#include "rbf/record/value.h"

namespace quire {

inline constexpr std::int64_t kFirstDate = -719162;  // 0001-01-01
inline constexpr std::int64_t kLastDate = 2932896;   // 9999-12-31

// Numbers in the shortest form that reads back the same, dates as 2024-03-01, blobs as \x00ff.
void append_text(std::string& out, Datum value);
std::string to_text(Datum value);
// For a message: as SQL would write it, and shortened if it is long.
std::string quoted(Datum value);
// With its quotes. A byte that is not UTF-8 is written as the Latin-1 character it would be.
void append_json_string(std::string& out, std::string_view text);

// Days since 1970, if the calendar has that day.
std::optional<std::int64_t> make_date(int year, int month, int day);
std::optional<std::int64_t> parse_iso_date(std::string_view text);

// The length of the character that `text` starts with, or 0 if that is not UTF-8.
std::size_t utf8_length(std::string_view text);
// The length of the longest start of `text` that is UTF-8.
std::size_t utf8_prefix(std::string_view text);
inline bool is_utf8(std::string_view text) { return utf8_prefix(text) == text.size(); }
std::size_t count_characters(std::string_view utf8);

// Names ignore the case of ASCII letters.
constexpr char lower(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter + 32) : letter;
}
std::string lower(std::string_view name);
inline bool same_name(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b, [](char x, char y) { return x == y || lower(x) == lower(y); });
}
std::string join(std::span<const std::string> parts, std::string_view separator = ", ");
// `; did you mean "x"?` if one of the candidates is a near miss, or else nothing.
std::string suggestion(std::string_view name, std::span<const std::string> candidates);

}  // namespace quire
