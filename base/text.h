// The small steps that every reader and writer of text takes.
#pragma once

#include <string>
#include <utility>

#include "base/bytes.h"

namespace quire {

constexpr bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
// Takes `start` off the text, if it is there.
constexpr bool skip(std::string_view& text, std::string_view start) {
  if (!text.starts_with(start)) return false;
  text.remove_prefix(start.size());
  return true;
}
constexpr std::string_view take_digits(std::string_view& text) {
  std::size_t count = 0;
  while (count < text.size() && is_digit(text[count])) ++count;
  return std::exchange(text, text.substr(count)).substr(0, count);
}
// Between two of `quote`, with any inside doubled.
std::string enquote(std::string_view text, char quote);
// With its quotes. A byte that is not UTF-8 is written as the Latin-1 character it would be.
void append_json_string(std::string& out, std::string_view text);
// Pairs of hexadecimal digits.
bool parse_hex(std::string_view digits, Buffer& bytes);

}  // namespace quire
