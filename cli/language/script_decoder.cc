#include "cli/language/script_decoder.h"

#include <utf8proc.h>

#include "base/utf8.h"
#include "sql/parser/lexer.h"

namespace quire::cli {
namespace {

constexpr std::size_t kBytesToDetect = 4;

bool ends_piece(char c) { return c == ';' || sql::is_line_end(c); }
bool is_blank(char c) { return static_cast<unsigned char>(c) <= ' '; }
bool is_nonzero_ascii(char c) { return c != 0 && static_cast<unsigned char>(c) < 0x80; }

// In the pattern, "a" stands for any ASCII character but zero, and each other byte for itself.
bool starts_with_pattern(std::string_view bytes, std::string_view pattern) {
  return std::ranges::equal(bytes.substr(0, pattern.size()), pattern, [](char byte, char wanted) {
    return wanted == 'a' ? is_nonzero_ascii(byte) : byte == wanted;
  });
}

}  // namespace

void ScriptDecoder::add(std::string_view bytes) {
  bytes_.erase(0, std::exchange(at_, 0)).append(bytes);
}

std::string_view ScriptDecoder::next(const Splitter& splitter) {
  if (splitter.is_between_statements() && !detect_encoding()) return {};
  if (encoding_.unit_size > 1) return next_of_wide_units(splitter.line());
  // Another encoding may begin after any of the blanks with which a file ends.
  if (splitter.is_between_statements() && !unread().empty() && is_blank(unread()[0]))
    return std::string_view(bytes_).substr(at_++, 1);
  return next_of_utf8();
}

// Skips byte-order marks. Without one, the zeros show the encoding, since every statement and
// every comment begins in ASCII. Returns false if too few bytes have come to tell.
bool ScriptDecoder::detect_encoding() {
  using namespace std::string_view_literals;
  struct Signature {
    std::string_view pattern;
    Encoding encoding;
  };
  static constexpr auto kSignatures = std::to_array<Signature>({{"aaaa", {1, false}},
                                                                {"a\0a\0"sv, {2, false}},
                                                                {"\0a\0a"sv, {2, true}},
                                                                {"a\0\0\0"sv, {4, false}},
                                                                {"\0\0\0a"sv, {4, true}},
                                                                {sql::kByteOrderMark, {1, false}},
                                                                {"\xFF\xFE\0\0"sv, {4, false}},
                                                                {"\0\0\xFE\xFF"sv, {4, true}},
                                                                {"\xFF\xFE", {2, false}},
                                                                {"\xFE\xFF", {2, true}}});
  while (true) {
    const std::string_view start = unread();
    if (start.size() < kBytesToDetect && !has_ended_)
      return encoding_.unit_size == 1 && start.size() > 1 &&
             std::ranges::all_of(start, is_nonzero_ascii);
    const auto* found = std::ranges::find_if(kSignatures, [&](const Signature& signature) {
      return starts_with_pattern(start, signature.pattern);
    });
    if (found == kSignatures.end()) return true;
    encoding_ = found->encoding;
    const bool is_mark = found->pattern.find('a') == std::string_view::npos;
    if (!is_mark) return true;
    at_ += found->pattern.size();
  }
}

std::string_view ScriptDecoder::next_of_utf8() {
  std::string_view piece = unread();
  if (const auto* last = std::ranges::find_if(piece, ends_piece); last != piece.end()) {
    piece = {piece.begin(), last + 1};
  } else if (!has_ended_) {
    // The splitter must get a byte-order mark whole.
    for (const std::size_t size : {1U, 2U}) {
      if (!piece.ends_with(sql::kByteOrderMark.substr(0, size))) continue;
      piece.remove_suffix(size);
      break;
    }
  }
  at_ += piece.size();
  return piece;
}

char32_t ScriptDecoder::unit_at(std::size_t index) const {
  const std::size_t size = encoding_.unit_size;
  char32_t unit = 0;
  for (std::size_t i = 0; i < size; ++i) {
    const char byte = unread()[(index * size) + (encoding_.is_big_endian ? i : size - 1 - i)];
    unit = (unit << 8) | static_cast<unsigned char>(byte);
  }
  return unit;
}

std::string_view ScriptDecoder::next_of_wide_units(std::size_t line) {
  const std::size_t size = encoding_.unit_size;
  const auto refuse = [&](std::string_view why) {
    fail(ErrorCode::Invalid, "line {}: the script is not valid UTF-{}: {}", line, 8 * size, why);
  };
  const auto is_surrogate = [](char32_t unit, char32_t first) { return (unit & ~0x3FFU) == first; };
  decoded_.clear();
  while (!unread().empty() && (decoded_.empty() || !ends_piece(decoded_.back()))) {
    const bool is_pair = size == 2 && unread().size() >= size && is_surrogate(unit_at(0), 0xD800);
    const std::size_t length = is_pair ? 2 * size : size;
    if (unread().size() < length) {
      if (has_ended_) refuse("it ends in the middle of a character");
      break;
    }
    char32_t code = unit_at(0);
    if (is_pair && is_surrogate(unit_at(1), 0xDC00))
      code = 0x10000 + ((code - 0xD800) << 10) + (unit_at(1) - 0xDC00);
    if (!::utf8proc_codepoint_valid(static_cast<std::int32_t>(code)))
      refuse(fmt::format("{:#x} is no character", static_cast<std::uint32_t>(code)));
    append_utf8(decoded_, code);
    at_ += length;
  }
  return decoded_;
}

}  // namespace quire::cli
