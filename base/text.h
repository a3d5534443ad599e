// Small helpers for parsing and writing text, which SQL, CSV and JSON share.
#pragma once

#include <string>
#include <utility>

#include "base/bytes.h"

namespace quire {

constexpr bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
// Takes `start` off the front of the text, and returns true, if the text starts with it.
constexpr bool skip(std::string_view& text, std::string_view start) {
  if (!text.starts_with(start)) return false;
  text.remove_prefix(start.size());
  return true;
}
// Takes any digits off the front of the text, and returns them.
constexpr std::string_view take_digits(std::string_view& text) {
  std::size_t count = 0;
  while (count < text.size() && is_digit(text[count])) ++count;
  return std::exchange(text, text.substr(count)).substr(0, count);
}
// Takes any printable ASCII, other than a double quote or a backslash, off the front of the text,
// and returns it. No way of escaping text changes those characters.
constexpr std::string_view take_plain_ascii(std::string_view& text) {
  const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };
  std::size_t count = 0;
  while (count < text.size() && is_plain(text[count])) ++count;
  return std::exchange(text, text.substr(count)).substr(0, count);
}
// Returns the text between two of `quote`, with each `quote` inside it doubled.
std::string enquote(std::string_view text, char quote);
// Appends the text as a cell of CSV. It is quoted if it has to be, or is empty or has spaces around
// it.
void append_csv_text(std::string& out, std::string_view text, bool force_quotes = false);
// Appends the text as a JSON string, with its quotes. A byte that is not UTF-8 is written as the
// Latin-1 character that it would be.
void append_json_string(std::string& out, std::string_view text);
// Replaces the escapes of JSON in the inside of a string. At one that is wrong, such as half of a
// surrogate pair, this returns false, and leaves the text from that escape on.
bool resolve_json_escapes(std::string& text);
// Sets `bytes` from pairs of hexadecimal digits. Returns false if the text is anything else.
bool parse_hex(std::string_view digits, Buffer& bytes);

}  // namespace quire
