#include "sql/parser/lexer.h"

#include <array>
#include <charconv>

#include "base/names.h"
#include "base/utf8.h"

namespace quire::sql {

std::span<const std::string> clause_words() {
  static const std::array<std::string, 7> words{"from",   "where", "join", "group",
                                                "having", "order", "limit"};
  return words;
}

std::string Token::unquoted() const {
  std::string inside;
  unquote_into(inside);
  return inside;
}

void Token::unquote_into(std::string& inside) const {
  const bool has_quotes = kind == Kind::QuotedName || kind == Kind::String;
  std::string_view rest = has_quotes ? text.substr(1, text.size() - 2) : text;
  inside.clear();
  if (has_quotes && text[0] != '[') {
    for (std::size_t at = 0; (at = rest.find(text[0])) != std::string_view::npos;
         rest.remove_prefix(at + 2))
      inside += rest.substr(0, at + 1);
  }
  inside += rest;
}

bool Lexer::scan_quoted(char closing) {
  do {
    at_ = text_.find(closing, at_ + 1);
    if (at_ == std::string_view::npos) {
      at_ = text_.size();
      return false;
    }
    ++at_;
  } while (at_ < text_.size() && text_[at_] == closing && closing != ']');
  return true;
}

// Letters are taken along, so that 12abc is one bad number and not a number and a name.
void Lexer::scan_number() {
  for (++at_; at_ < text_.size(); ++at_) {
    const char c = text_[at_];
    const bool is_exponent_sign = (c == '+' || c == '-') && lower(text_[at_ - 1]) == 'e';
    if (!is_word_character(c) && c != '.' && !is_exponent_sign) break;
  }
}

Token::Kind Lexer::scan_token() {
  using enum Token::Kind;
  const std::string_view rest = text_.substr(at_);
  if (rest.empty()) return End;
  const char second = rest.size() > 1 ? rest[1] : ' ';
  if (rest[0] == '\'') return scan_quoted('\'') ? String : Unclosed;
  if (rest[0] == '"' || (is_sql_ && (rest[0] == '`' || rest[0] == '[')))
    return scan_quoted(rest[0] == '[' ? ']' : rest[0]) ? QuotedName : Unclosed;
  if (lower(rest[0]) == 'x' && second == '\'') {
    ++at_;
    return scan_quoted('\'') ? Blob : Unclosed;
  }
  if (is_sql_ && rest.starts_with("/*")) {  // One that ends was skipped.
    at_ = text_.size();
    return Unclosed;
  }
  if (is_digit(rest[0]) || (rest[0] == '.' && is_digit(second))) {
    scan_number();
    return Number;
  }
  if (is_word_character(rest[0])) {
    while (at_ < text_.size() && is_word_character(text_[at_])) ++at_;
    return Word;
  }
  constexpr std::array<std::string_view, 7> kPairs{"<=", ">=", "<>", "!=", "==", "||", "::"};
  const auto is_next = [&](std::string_view pair) {
    return pair[1] == second && pair[0] == rest[0];
  };
  at_ += std::ranges::any_of(kPairs, is_next) ? 2 : 1;
  return Symbol;
}

void Lexer::skip_space() {
  while (at_ < text_.size()) {
    const std::string_view rest = text_.substr(at_);
    if (is_space(rest[0])) {
      ++at_;
    } else if (rest.starts_with("--")) {
      while (at_ < text_.size() && !is_line_end(text_[at_])) ++at_;
    } else if (rest.starts_with(kByteOrderMark)) {
      at_ += kByteOrderMark.size();
    } else if (is_sql_ && rest.starts_with("/*") && rest.find("*/", 2) != std::string_view::npos) {
      at_ += rest.find("*/", 2) + 2;
    } else {
      return;
    }
  }
}

void Lexer::leave_sql() {
  is_sql_ = false;
  at_ = taken_end_;
  advance();
}

void Lexer::advance() {
  taken_end_ = at_;
  skip_space();
  const std::size_t start = at_;
  token_.kind = scan_token();
  token_.text = text_.substr(start, at_ - start);
  token_.position = fixed_position_.value_or(at_end() ? taken_end_ : start);
}

Token Lexer::peek(std::size_t ahead) const {
  Lexer copy = *this;
  for (; ahead > 0; --ahead) copy.advance();
  return copy.token_;
}

Token Lexer::take() {
  const Token taken = token_;
  advance();
  return taken;
}

bool Lexer::accept(std::string_view first, std::string_view second) {
  return token_.is(first) && peek(1).is(second) && accept(first) && accept(second);
}

void Lexer::expect(std::string_view word) {
  if (!accept(word)) unexpected(fmt::format("\"{}\"", word), std::array{std::string(word)});
}

std::size_t Lexer::expect_one_of(std::span<const std::string> words) {
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (accept(words[i])) return i;
  }
  unexpected(join(words.first(words.size() - 1)) + " or " + words.back(), words);
}

void Lexer::expect_end() const {
  if (!at_end()) unexpected("the end of the statement", clause_words());
}

Name Lexer::name(std::string_view what) {
  if (!token_.is_name()) unexpected(what);
  const Token taken = take();
  return {.text = taken.unquoted(), .position = taken.position};
}

std::string Lexer::string(std::string_view what) {
  if (token_.kind != Token::Kind::String) unexpected(fmt::format("{} in 'single quotes'", what));
  return take().unquoted();
}

std::uint64_t Lexer::whole_number(std::string_view what) {
  std::uint64_t number = 0;
  const auto [stop, error] = std::from_chars(token_.text.begin(), token_.text.end(), number);
  if (error != std::errc() || stop != token_.text.end()) unexpected(what);
  advance();
  return number;
}

Name Lexer::bare(std::string_view stops, std::string_view what) {
  const std::size_t start = token_.position;
  if (token_.kind == Token::Kind::String || token_.kind == Token::Kind::QuotedName)
    return {.text = take().unquoted(), .position = start};
  std::size_t end = start;
  const auto is_stop = [&](char c) {
    return stops.find(is_space(c) ? ' ' : c) != std::string_view::npos;
  };
  while (end < text_.size() && !is_stop(text_[end])) ++end;
  while (end > start && is_space(text_[end - 1])) --end;
  if (end == start || at_end()) unexpected(what);
  at_ = end;
  advance();
  return {.text = std::string(text_since(start)), .position = start};
}

void Lexer::unexpected(std::string_view expected, std::span<const std::string> keywords) const {
  if (at_end())
    fail_at(token_.position, ErrorCode::Invalid,
            "not supported: the statement ends where {} should be", expected);
  if (token_.kind == Token::Kind::Unclosed)
    fail_at(token_.position, ErrorCode::Invalid, "this {} is never closed",
            token_.text[0] == '/' ? "comment" : "quote");
  fail_at(token_.position, ErrorCode::Invalid, "not supported: {} stands where {} should be{}",
          quoted_text(token_.text), expected, suggestion(token_.text, keywords));
}

void refuse_unsupported(std::size_t position, std::string_view what) {
  fail_at(position, ErrorCode::Invalid, "not supported: Quire's SQL has no {}", what);
}

Place place_in(std::string_view text, std::size_t position) {
  const std::string_view before = text.substr(0, position);
  std::size_t line = 1;
  for (std::size_t i = 0; i < before.size(); ++i)
    line += is_line_end(before[i]) && !before.substr(i).starts_with("\r\n") ? 1 : 0;
  return {.line = line,
          .column = 1 + count_characters(before.substr(before.find_last_of("\r\n") + 1))};
}

Nesting::Nesting(std::size_t& depth, const Lexer& lexer, std::size_t levels)
    : depth_(depth), levels_(levels) {
  if (depth + levels > kMaxNesting)
    fail_at(lexer.peek().position, ErrorCode::Limit,
            "expressions may be nested {} deep, and no more", kMaxNesting);
  depth += levels;
}

}  // namespace quire::sql
