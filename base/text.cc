#include "base/text.h"

#include <fmt/core.h>

#include <array>
#include <optional>

#include "base/utf8.h"

namespace quire {
namespace {

constexpr auto kIsSpecialInCsv = [] {
  std::array<bool, 256> table{};
  for (const char c : {',', '"', '\n', '\r'}) table.at(static_cast<unsigned char>(c)) = true;
  return table;
}();

// Returns -1 for a character that is no hexadecimal digit.
constexpr int hex_digit(char c) {
  if (is_digit(c)) return c - '0';
  const int letter = c | ' ';
  return letter >= 'a' && letter <= 'f' ? letter - 'a' + 10 : -1;
}

// Takes a \uXXXX off the front of the text.
std::optional<char32_t> take_code_unit(std::string_view& text) {
  constexpr std::size_t kDigits = 4;
  if (!skip(text, "\\u") || text.size() < kDigits) return std::nullopt;
  char32_t unit = 0;
  for (const char c : std::exchange(text, text.substr(kDigits)).substr(0, kDigits)) {
    if (hex_digit(c) < 0) return std::nullopt;
    unit = (unit << 4U) | static_cast<char32_t>(hex_digit(c));
  }
  return unit;
}

// The text starts with a backslash. A character past U+FFFF is written as two units of UTF-16, a
// high and a low surrogate.
bool take_json_escape(std::string_view& text, std::string& out) {
  constexpr std::string_view kLetters = "\"\\/bfnrt";
  constexpr std::string_view kMeanings = "\"\\/\b\f\n\r\t";
  constexpr char32_t kHigh = 0xD800;
  constexpr char32_t kLow = 0xDC00;
  constexpr char32_t kPastLow = 0xE000;
  if (const std::size_t letter = text.size() < 2 ? kLetters.size() : kLetters.find(text[1]);
      letter < kLetters.size()) {
    out += kMeanings[letter];
    text.remove_prefix(2);
    return true;
  }
  std::optional<char32_t> code = take_code_unit(text);
  if (code >= kHigh && code < kPastLow) {
    const char32_t low = take_code_unit(text).value_or(0);
    if (code >= kLow || low < kLow || low >= kPastLow) return false;
    code = 0x10000 + ((code.value() - kHigh) << 10U) + (low - kLow);
  }
  if (code) append_utf8(out, *code);
  return code.has_value();
}

}  // namespace

bool resolve_json_escapes(std::string& text) {
  std::string plain;
  std::string_view rest = text;
  for (std::size_t at = 0; (at = rest.find('\\')) != std::string_view::npos;) {
    plain += rest.substr(0, at);
    rest.remove_prefix(at);
    if (const std::size_t start = text.size() - rest.size(); !take_json_escape(rest, plain)) {
      text.erase(0, start);
      return false;
    }
  }
  if (rest.size() < text.size()) text = std::move(plain += rest);
  return true;
}

std::string enquote(std::string_view text, char quote) {
  std::string out(1, quote);
  for (const char c : text) out.append(c == quote ? 2 : 1, c);
  return out += quote;
}

bool parse_hex(std::string_view digits, Buffer& bytes) {
  if (digits.size() % 2 != 0) return false;
  for (std::byte& byte : bytes.resize(digits.size() / 2)) {
    const int high = hex_digit(digits[0]);
    const int low = hex_digit(digits[1]);
    if (high < 0 || low < 0) return false;
    byte = static_cast<std::byte>((high * 16) + low);
    digits.remove_prefix(2);
  }
  return true;
}

void append_csv_text(std::string& out, std::string_view text, bool force_quotes) {
  // Tuning: this counts without branching, since most texts have none of these characters.
  unsigned special = 0;
  for (const char c : text)
    special |= static_cast<unsigned>(kIsSpecialInCsv[static_cast<unsigned char>(c)]);
  // Without quotes, PostgreSQL takes \. for the end of the data, and `load` takes \N for NULL.
  const bool is_marker = text == "\\." || text == "\\N";
  if (force_quotes || is_marker || special != 0 || text.empty() || is_space(text.front()) ||
      is_space(text.back())) {
    out += enquote(text, '"');
  } else {
    out += text;
  }
}

void append_json_string(std::string& out, std::string_view text) {
  out += '"';
  for (out += take_plain_ascii(text); !text.empty(); out += take_plain_ascii(text)) {
    const auto first = static_cast<unsigned char>(text[0]);
    const std::size_t length = utf8_length(text);
    if (first == '"' || first == '\\') {
      out += '\\';
      out += text[0];
    } else if (first == '\n') {
      out += "\\n";
    } else if (first < ' ' || length == 0) {
      out += fmt::format("\\u{:04x}", first);
    } else {
      out += text.substr(0, length);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  out += '"';
}

}  // namespace quire
