// The little that the engine knows about UTF-8.
#pragma once

#include <cstdint>
#include <string>

namespace quire {

constexpr bool is_continuation(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0) == 0x80;
}

// The length of the character that `text` starts with, or 0 if that is not UTF-8.
std::size_t utf8_length(std::string_view text);
// The length of the longest start of `text` that is UTF-8.
std::size_t utf8_prefix(std::string_view text);
inline bool is_utf8(std::string_view text) { return utf8_prefix(text) == text.size(); }
std::size_t count_characters(std::string_view utf8);
// The text must start with a character of that length.
std::int32_t code_point(std::string_view text, std::size_t length);

// A message that is too long to read, because of a name or a value in it, with "..." in place of
// the excess. A shorter message is returned as it is.
std::string abridged(std::string_view message);

}  // namespace quire
