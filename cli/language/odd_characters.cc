#include "cli/language/odd_characters.h"

#include <utf8proc.h>

#include "base/utf8.h"
#include "commands/grammar.h"

namespace quire::cli {
namespace {

using sql::Lexer;
using sql::Token;

std::optional<std::int32_t> first_odd_space(std::string_view text) {
  for (; !text.empty(); text.remove_prefix(1)) {
    if (static_cast<unsigned char>(text[0]) < 0x80) continue;
    if (const std::size_t length = length_of_odd_space(text)) return code_point(text, length);
  }
  return std::nullopt;
}

// What is odd about a token, as the end of a sentence.
std::optional<std::string> oddity_of(const Token& token) {
  // The bytes cannot tell which code page they are in, and a blob or a course's table may want them
  // as they are. A text column refuses them, but a comparison would just fail to match.
  if (!is_utf8(token.text)) {
    return "is not UTF-8, so it equals no text that is; convert the script from its encoding, as "
           "in: iconv -f windows-1252 -t utf-8";
  }
  if (token.kind != Token::Kind::Word && token.kind != Token::Kind::Number) return std::nullopt;
  const std::optional<std::int32_t> space = first_odd_space(token.text);
  if (!space) return std::nullopt;
  return fmt::format(
      "is one word: its U+{:04X} looks like a space, but counts as a letter; if a space is meant, "
      "type a plain one",
      *space);
}

}  // namespace

std::size_t length_of_odd_space(std::string_view text) {
  constexpr std::int32_t kZeroWidthSpace = 0x200B;
  const std::size_t length = utf8_length(text);
  if (length < 2) return 0;
  const std::int32_t code = code_point(text, length);
  return code == kZeroWidthSpace || ::utf8proc_category(code) == UTF8PROC_CATEGORY_ZS ? length : 0;
}

std::optional<std::string> describe_odd_characters(const StatementText& statement) {
  if (is_utf8(statement.text) && !first_odd_space(statement.text)) return std::nullopt;
  Lexer lexer(statement.text);
  // The strings of a command are names of files, which may be any bytes.
  const bool skips_strings = commands::is_command(lexer);
  while (!lexer.at_end()) {
    const Token token = lexer.take();
    if (skips_strings && token.kind == Token::Kind::String) continue;
    if (const std::optional<std::string> oddity = oddity_of(token)) {
      return fmt::format("line {}: {} {}",
                         statement.line + sql::place_in(statement.text, token.position).line - 1,
                         quoted_text(token.unquoted()), *oddity);
    }
  }
  return std::nullopt;
}

}  // namespace quire::cli
