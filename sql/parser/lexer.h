// The lexer splits a statement into tokens, and has the small steps that every parser takes.
#pragma once

#include "base/names.h"
#include "base/text.h"
#include "sql/parser/name.h"

namespace quire::sql {

inline constexpr std::size_t kMaxStatementBytes = 64 * kMiB;
inline constexpr std::size_t kMaxNesting = 200;
// U+FEFF in UTF-8, with which some editors start a file. Before a token it counts as white space.
inline constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

struct Token {
  enum class Kind : std::uint8_t { End, Word, QuotedName, String, Blob, Number, Symbol, Unclosed };

  Kind kind = Kind::End;
  std::string_view text;  // This is the token as it was typed, with any quotes.
  std::size_t position = 0;

  // Returns true if the token is that keyword or symbol.
  bool is(std::string_view word) const {
    return text.size() == word.size() && (kind == Kind::Word || kind == Kind::Symbol) &&
           same_name(text, word);
  }
  bool is_any(std::initializer_list<std::string_view> words) const {
    return std::ranges::any_of(words, [&](std::string_view word) { return is(word); });
  }
  bool is_name() const { return kind == Kind::Word || kind == Kind::QuotedName; }
  // Returns the text without its quotes.
  std::string unquoted() const;
  // This does the same, and reuses the string's memory.
  void unquote_into(std::string& inside) const;
};

class Lexer {
 public:
  explicit Lexer(std::string_view text) : text_(text) { advance(); }
  // This is for a text that the user cannot see, such as a view's. Each token has that position.
  Lexer(std::string_view text, std::size_t position) : text_(text), fixed_position_(position) {
    advance();
  }

  // After this call the text is not taken for SQL: [ and ` do not quote, and /* starts no comment.
  void leave_sql();

  const Token& peek() const { return token_; }
  Token peek(std::size_t ahead) const;
  Token take();
  bool accept(std::string_view word) {
    if (!token_.is(word)) return false;
    advance();
    return true;
  }
  // Takes both words or neither.
  bool accept(std::string_view first, std::string_view second);
  void expect(std::string_view word);
  // Takes one of the words, and returns its place among them.
  std::size_t expect_one_of(std::span<const std::string> words);
  void expect_end() const;
  bool at_end() const { return token_.kind == Token::Kind::End; }

  Name name(std::string_view what);
  std::string string(std::string_view what);
  std::uint64_t whole_number(std::string_view what);
  // Takes a quoted token, or else all the text up to the first of `stops`.
  Name bare(std::string_view stops, std::string_view what);
  // Returns the text from `position` to the end of the last token taken.
  std::string_view text_since(std::size_t position) const {
    return text_.substr(position, taken_end_ - position);
  }
  std::string_view text_since(const Token& first) const {
    return text_since(static_cast<std::size_t>(first.text.data() - text_.data()));
  }

  // Takes a "?", or the colon of a ":name", and says how many parameters came before it.
  std::optional<std::uint32_t> accept_parameter() {
    return accept("?") || accept(":") ? std::optional(parameters_++) : std::nullopt;
  }
  std::size_t parameters() const { return parameters_; }

  // `expected` is what could have stood here. A near miss of one of `keywords` is pointed out.
  [[noreturn]] void unexpected(std::string_view expected,
                               std::span<const std::string> keywords = {}) const;

 private:
  void advance();
  Token::Kind scan_token();
  bool scan_quoted(char closing);
  void skip_space();
  void scan_number();

  std::string_view text_;
  std::optional<std::size_t> fixed_position_;
  std::size_t at_ = 0;
  std::size_t taken_end_ = 0;
  std::uint32_t parameters_ = 0;
  bool is_sql_ = true;
  Token token_;
};

// Returns the keywords that start a clause, so that one can be suggested for a misspelt word.
std::span<const std::string> clause_words();
// Throws the error for a feature of SQL that Quire does not have.
[[noreturn]] void refuse_unsupported(std::size_t position, std::string_view what);

// A Place is a line and a column of a text. Both count from 1, and a column is a character.
struct Place {
  std::size_t line;
  std::size_t column;
};
Place place_in(std::string_view text, std::size_t position);

// A Nesting counts how deep a recursive parser is, and stops it at the limit.
class Nesting : Immovable {
 public:
  // A subquery counts as this many levels, since it takes more stack than a bracket.
  static constexpr std::size_t kSubquery = 4;

  Nesting(std::size_t& depth, const Lexer& lexer, std::size_t levels = 1);
  ~Nesting() { depth_ -= levels_; }

 private:
  std::size_t& depth_;
  std::size_t levels_;
};

// A line ends at LF, CR LF or CR.
constexpr bool is_line_end(char c) { return c == '\n' || c == '\r'; }

constexpr bool is_word_character(char c) {
  return is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
         static_cast<unsigned char>(c) >= 0x80;
}
}  // namespace quire::sql
