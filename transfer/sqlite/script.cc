#include "transfer/sqlite/script.h"

#include <charconv>
#include <cmath>

#include "base/fail.h"

namespace quire::transfer::sqlite {
namespace {

using sql::Lexer;
using sql::Token;

constexpr std::size_t kNowhere = std::string_view::npos;

std::uint64_t count_line_ends(std::string_view text) {
  std::uint64_t count = 0;
  for (std::size_t at = 0; (at = text.find('\n', at)) != kNowhere; ++at) ++count;
  return count;
}

// A trigger has semicolons in it, and ends only with "; end;".
bool is_unfinished_trigger(std::string_view statement) {
  if (statement.starts_with("\nINSERT ")) return false;  // Tuning: most of a dump starts so.
  Lexer lexer(statement);
  if (!lexer.accept("create") ||
      !lexer.peek(lexer.peek().is_any({"temp", "temporary"}) ? 1 : 0).is("trigger"))
    return false;
  for (; !lexer.at_end(); lexer.take()) {
    if (lexer.peek().is(";") && lexer.peek(1).is("end") && lexer.peek(2).is(";")) return false;
  }
  return true;
}

// As in SQLite, an integer that is too large is a double, and a double that is too large is
// infinite.
std::optional<Datum> number_in(std::string_view text) {
  const char* const start = std::to_address(text.begin());
  const char* const end = std::to_address(text.end());
  std::int64_t integer = 0;
  if (const auto [stop, error] = std::from_chars(start, end, integer);
      stop == end && error == std::errc())
    return Datum::of_integer(integer);
  double real = 0;
  const auto [stop, error] = std::from_chars(start, end, real);
  const bool is_word = error == std::errc() && !std::isfinite(real);  // Such as "inf" or "nan".
  if (stop != end || text.empty() || is_word) return std::nullopt;
  if (error == std::errc()) return Datum::of_double(real);
  const bool is_tiny = text.find("e-") != kNowhere || text.find("E-") != kNowhere;
  return Datum::of_double(std::copysign(is_tiny ? 0 : HUGE_VAL, text[0] == '-' ? -1 : 1));
}

// A dump's argument of unistr() has only the escapes \\ and \uXXXX, which mean what they do in
// JSON.
bool resolve_unistr(std::string& text) {
  for (std::size_t at = 0; (at = text.find('\\', at)) != kNowhere; at += 2) {
    if (text[at + 1] != '\\' && text[at + 1] != 'u') return false;
  }
  return resolve_json_escapes(text);
}

// Parses the ",'\n',char(10))" that ends a call of replace(), and applies it.
bool apply_replace(Lexer& lexer, std::string& text) {
  if (!lexer.accept(",") || lexer.peek().kind != Token::Kind::String) return false;
  const std::string mark = lexer.take().unquoted();
  if (mark.empty() || !lexer.accept(",", "char") || !lexer.accept("(") ||
      !is_any(lexer.peek().text, {"10", "13"}))
    return false;
  const char line_end = lexer.take().text == "10" ? '\n' : '\r';
  std::string replaced;
  std::size_t from = 0;
  for (std::size_t at = 0; (at = text.find(mark, from)) != kNowhere; from = at + mark.size())
    replaced.append(text, from, at - from) += line_end;
  text = replaced.append(text, from);
  return lexer.accept(")", ")");
}

bool accept_text(Lexer& lexer, std::string& text) {
  int replacements = 0;
  while (lexer.accept("replace", "(")) ++replacements;
  const bool has_escapes = lexer.accept("unistr", "(");
  if (lexer.peek().kind != Token::Kind::String) return false;
  lexer.take().unquote_into(text);
  if (has_escapes && !(resolve_unistr(text) && lexer.accept(")"))) return false;
  while (replacements > 0 && apply_replace(lexer, text)) --replacements;
  return replacements == 0;
}

}  // namespace

// Returns the place after the semicolon, or kNowhere if the text so far has none.
std::size_t StatementReader::find_end() const {
  static constexpr auto kIsSpecial = [] {
    std::array<bool, 256> table{};
    for (const char c : std::string_view("'\"`[-/;"))
      table.at(static_cast<unsigned char>(c)) = true;
    return table;
  }();
  const std::string_view text = text_;
  for (std::size_t at = start_; at < text.size(); ++at) {
    const char c = text[at];
    if (!kIsSpecial[static_cast<unsigned char>(c)]) continue;
    if (c == '\'' || c == '"' || c == '`' || c == '[') {
      at = text.find(c == '[' ? ']' : c, at + 1);
    } else if (c == '-' && text.substr(at, 2) == "--") {
      at = text.find('\n', at);
    } else if (c == '/' && text.substr(at, 2) == "/*") {
      at = text.find("*/", at + 2);
      at += at == kNowhere ? 0 : 1;
    } else if (c == ';' && !is_unfinished_trigger(text.substr(start_, at + 1 - start_))) {
      return at + 1;
    }
    if (at == kNowhere) break;
  }
  return kNowhere;
}

// It at least doubles the text, so that a long statement is scanned only a few times.
bool StatementReader::read_more() {
  dropped_lines_ += count_line_ends(std::string_view(text_).substr(0, start_));
  text_.erase(0, std::exchange(start_, 0));
  const std::size_t kept = text_.size();
  if (kept > 3 * rbf::kMaxRowBytes)
    fail(ErrorCode::Limit, "line {}: the statement is far longer than a row may be",
         dropped_lines_ + 1);
  text_.resize(kept + std::max(kept, kMiB));
  const std::size_t size =
      file_.read(offset_, std::as_writable_bytes(std::span(text_).subspan(kept)));
  offset_ += size;
  text_.resize(kept + size);
  return size > 0;
}

std::string_view StatementReader::next() {
  start_ = end_;
  while ((end_ = find_end()) == kNowhere && read_more()) continue;
  end_ = std::min(end_, text_.size());
  return std::string_view(text_).substr(start_, end_ - start_);
}

std::uint64_t StatementReader::line() const {
  const std::string_view text = text_;
  const std::size_t first = start_ + Lexer(text.substr(start_, end_ - start_)).peek().position;
  return dropped_lines_ + 1 + count_line_ends(text.substr(0, first));
}

std::optional<Datum> accept_literal(Lexer& lexer, std::string& storage) {
  const Token token = lexer.peek();
  if (token.kind == Token::Kind::Number) return number_in(lexer.take().text);
  if (lexer.accept("-"))
    return lexer.peek().kind == Token::Kind::Number
               ? number_in('-' + std::string(lexer.take().text))
               : std::nullopt;
  if (lexer.accept("null")) return Datum();
  if (token.kind != Token::Kind::Blob)
    return accept_text(lexer, storage) ? std::optional(Datum::of_text(storage)) : std::nullopt;
  Buffer bytes;
  if (!parse_hex(lexer.take().text.substr(2, token.text.size() - 3), bytes)) return std::nullopt;
  return Datum::of_blob(bytes_of(storage = text_of(bytes)));
}

Datum with_affinity(Datum value, Affinity affinity, std::string& storage) {
  if (affinity == Affinity::None) return value;
  if (affinity == Affinity::Text)
    return is_number(value.kind()) ? Datum::of_text(storage = to_text(value)) : value;
  if (value.kind() == Kind::Text) {
    std::string_view text = value.text();
    while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
    while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
    if (!text.starts_with("+-")) skip(text, "+");
    value = number_in(text).value_or(value);
  }
  if (!is_number(value.kind())) return value;
  if (affinity == Affinity::Real) return Datum::of_double(value.number());
  const std::optional<std::int64_t> whole = exact_integer(value);
  return whole ? Datum::of_integer(*whole) : value;
}

}  // namespace quire::transfer::sqlite
