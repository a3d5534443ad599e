#include "base/utf8.h"

#include <fmt/core.h>

#include "base/bytes.h"

namespace quire {
namespace {

// Cuts the middle out of a text of over `limit` bytes. About `kept` bytes stay at each end, in
// whole characters.
std::string without_middle(std::string_view text, std::size_t limit, std::size_t kept) {
  if (text.size() <= limit) return std::string(text);
  const auto start_of_character = [&](std::size_t at) {
    for (int steps = 0; steps < 3 && is_continuation(text[at]); ++steps) --at;
    return at;
  };
  return std::string(text.substr(0, start_of_character(kept)))
      .append("...")
      .append(text.substr(start_of_character(text.size() - kept)));
}

}  // namespace

std::size_t utf8_length(std::string_view text) {
  const auto first = static_cast<unsigned char>(text[0]);
  if (first < 0x80) return 1;
  const auto length = static_cast<std::size_t>(std::countl_one(first));
  if (first < 0xC2 || first > 0xF4 || text.size() < length) return 0;
  if (!std::ranges::all_of(text.substr(1, length - 1), is_continuation)) return 0;
  // UTF-8 forbids overlong forms, surrogates, and code points past U+10FFFF.
  const auto second = static_cast<unsigned char>(text[1]);
  const bool forbidden = (first == 0xE0 && second < 0xA0) || (first == 0xED && second >= 0xA0) ||
                         (first == 0xF0 && second < 0x90) || (first == 0xF4 && second >= 0x90);
  return forbidden ? 0 : length;
}

std::size_t utf8_prefix(std::string_view text) {
  constexpr std::uint64_t kHighBits = 0x8080808080808080;
  const auto is_ascii_word = [bytes = bytes_of(text)](std::size_t at) {
    return (load<std::uint64_t>(&bytes[at]) & kHighBits) == 0;
  };
  std::size_t at = 0;
  while (at < text.size()) {
    // Most text is ASCII, which goes by a word at a time; the last word may overlap the one before.
    if (text.size() >= 8 && is_ascii_word(std::min(at, text.size() - 8))) {
      at += 8;
    } else if (const std::size_t length = utf8_length(text.substr(at))) {
      at += length;
    } else {
      return at;
    }
  }
  return text.size();
}

std::size_t count_characters(std::string_view utf8) {
  return utf8.size() - static_cast<std::size_t>(std::ranges::count_if(utf8, is_continuation));
}

std::int32_t code_point(std::string_view text, std::size_t length) {
  auto code = static_cast<std::int32_t>(static_cast<unsigned char>(text[0]) &
                                        (length == 1 ? 0x7F : 0x7F >> length));
  for (const char byte : text.substr(1, length - 1)) code = (code << 6) | (byte & 0x3F);
  return code;
}

// Long words are cut first, which usually leaves the sentence around them whole.
void append_utf8(std::string& out, std::uint32_t character) {
  const int more = character < 0x80 ? 0 : character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
  const std::uint32_t lead = more == 0 ? 0 : 0xFF80U >> more;
  out += static_cast<char>(lead | (character >> (6 * more)));
  for (int rest = more - 1; rest >= 0; --rest)
    out += static_cast<char>(0x80 | ((character >> (6 * rest)) & 0x3F));
}

std::string abridged(std::string_view message) {
  constexpr std::size_t kLongestMessage = 1000;
  constexpr std::size_t kLongestWord = 300;  // Any valid name is shorter.
  if (message.size() <= kLongestMessage) return std::string(message);
  std::string shorter;
  while (!message.empty()) {
    const std::string_view word =
        message.substr(0, std::min(message.find(' '), message.size() - 1) + 1);
    shorter += without_middle(word, kLongestWord, 40);
    message.remove_prefix(word.size());
  }
  return without_middle(shorter, kLongestMessage, 250);
}

std::string quoted_text(std::string_view text) {
  constexpr std::size_t kShown = 60;
  std::string out = "'";
  std::string_view rest = text;
  while (!rest.empty() && text.size() - rest.size() < kShown) {
    const std::size_t length = utf8_length(rest);
    const auto first = static_cast<unsigned char>(rest[0]);
    out += length == 0 || first < ' ' || first == 0x7F ? fmt::format("\\x{:02x}", first)
                                                       : rest.substr(0, length);
    rest.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return rest.empty() ? out + '\'' : out.erase(out.find_last_not_of(' ') + 1) + "...'";
}

}  // namespace quire
