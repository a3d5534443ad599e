#include "base/printable.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "base/utf8.h"

namespace quire {
namespace {

// Returns true for a character that would break or reorder the rest of the line.
bool overrides_direction(std::int32_t code) {
  return (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
}

}  // namespace

std::string printable(std::string_view text) {
  std::string out(take_plain_ascii(text));
  for (; !text.empty(); out += take_plain_ascii(text)) {
    const std::size_t length = utf8_length(text);
    const std::int32_t code =
        length == 0 ? static_cast<unsigned char>(text[0]) : code_point(text, length);
    if (const std::size_t named = std::u32string_view(U"\n\r\t").find(static_cast<char32_t>(code));
        named != std::string_view::npos) {
      out += {'\\', "nrt"[named]};
    } else if (length == 0 || code < ' ' || code == 0x7F) {
      out += fmt::format("\\x{:02x}", code);
    } else if ((code >= 0x80 && code < 0xA0) || overrides_direction(code)) {
      out += fmt::format("\\u{:04x}", code);
    } else {
      out += text.substr(0, length);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return out;
}

}  // namespace quire
