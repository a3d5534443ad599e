// Validating, measuring and shortening text in UTF-8.
#pragma once

#include <cstdint>
#include <string>

namespace quire {

constexpr bool is_continuation(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0) == 0x80;
}

// Returns the length in bytes of the first character, or 0 if that is not valid UTF-8. The text
// must not be empty.
std::size_t utf8_length(std::string_view text);
// Returns the length in bytes of the longest start of `text` that is valid UTF-8.
std::size_t utf8_prefix(std::string_view text);
inline bool is_utf8(std::string_view text) { return utf8_prefix(text) == text.size(); }
std::size_t count_characters(std::string_view utf8);
// Returns the code point of the first character, which must be valid and have that length.
std::int32_t code_point(std::string_view text, std::size_t length);
// Appends the bytes of a code point.
void append_utf8(std::string& out, std::uint32_t character);

// Returns a text for an error message: in single quotes, shortened if it is long, and with control
// characters and bad bytes as \x00.
std::string quoted_text(std::string_view text);
// Shortens a message that is too long to read, because of a name or a value in it, by putting "..."
// in place of the excess. A shorter message is returned as it is.
std::string abridged(std::string_view message);

}  // namespace quire
