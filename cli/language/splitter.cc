#include "cli/language/splitter.h"

#include "cli/language/grammar.h"

namespace quire::cli {

std::string StatementText::place_of(const Error& error) const {
  if (!error.position()) return fmt::format("line {}", line);
  const sql::Place place = sql::place_in(text, std::min(*error.position(), text.size()));
  return fmt::format("line {}, column {}", line + place.line - 1,
                     place.line == 1 ? column + place.column - 1 : place.column);
}

void Splitter::feed(std::string_view text) {
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  if (line_ == 1 && column_ == 1 && text.starts_with(kByteOrderMark))
    text.remove_prefix(kByteOrderMark.size());
  for (const char c : text) {
    take(c);
    if (current_.text.size() > sql::kMaxStatementBytes) {
      current_.text = std::string();
      fail(ErrorCode::Limit,
           "the statement that starts on line {} is longer than the limit of 64 MiB",
           current_.line);
    }
    column_ = c == '\n' ? 1 : column_ + 1;
    if (c == '\n') ++line_;
  }
}

// In the course's forms and in a file's name, [ and ` and /* are characters like any other.
bool Splitter::is_sql() const {
  constexpr std::size_t kFirstWords = 1024;
  Lexer lexer(std::string_view(current_.text).substr(0, kFirstWords));
  if (!sql::accept_explain_changes(lexer)) sql::accept_mode(lexer);
  if (lexer.peek().is("load"))
    return !lexer.peek(1).is_name() || lexer.peek(2).kind == Token::Kind::String;
  return !lexer.peek().is_any({"select", "insert"}) || !is_course_form(lexer);
}

// Returns whether the character belongs to a statement.
bool Splitter::take_in_text(char c, char before) {
  if (c == '\n') end_line();
  if (is_space(c)) return !current_.text.empty();
  if ((std::exchange(undecided_, false) && c != '(') || c == ';') finish();
  previous_ = c;
  if (c == '\'' || c == '"' || ((c == '[' || c == '`') && is_sql())) {
    within_ = Within::Quotes;
    closing_quote_ = c == '[' ? ']' : c;
  } else if (before == '-' && c == '-') {
    within_ = Within::LineComment;
    if (current_.text == "-") current_.text.clear();
    return !current_.text.empty();
  } else if (before == '/' && c == '*' && is_sql()) {
    within_ = Within::BlockComment;
    has_only_comment_ = current_.text == "/";
    previous_ = 0;
  }
  return c != ';';
}

void Splitter::take(char c) {
  const char before = std::exchange(previous_, 0);
  if (within_ == Within::LineComment && c == '\n') within_ = Within::Text;
  switch (within_) {
    case Within::Text:
      if (!take_in_text(c, before)) return;
      break;
    case Within::Quotes:
      if (c == closing_quote_) within_ = Within::Text;
      if (c == '\n') is_on_first_line_ = false;
      break;
    case Within::LineComment:
      if (current_.text.empty()) return;
      break;
    case Within::BlockComment:
      // One before a statement is dropped only when it ends, so that one that never does is an
      // error.
      if (before != '*' || c != '/') {
        previous_ = c;
        break;
      }
      within_ = Within::Text;
      if (!has_only_comment_) break;
      current_.text.clear();
      return;
  }
  if (current_.text.empty()) {
    current_.line = line_;
    current_.column = column_;
    is_on_first_line_ = true;
  }
  current_.text += c;
}

void Splitter::end_line() {
  if (current_.text.empty() || !std::exchange(is_on_first_line_, false)) return;
  Lexer lexer(current_.text);
  sql::accept_explain_changes(lexer);
  // "drop table t" belongs to both languages, and nothing can follow it in either.
  const bool is_whole_drop =
      lexer.peek().is("drop") && lexer.peek(2).is_name() && !lexer.peek(2).is("if");
  if (is_command(lexer) || is_course_form(lexer) || is_whole_drop) {
    finish();
  } else {
    undecided_ = is_course_create_index(lexer);
  }
}

void Splitter::finish() {
  if (!current_.text.empty()) ready_.push_back(std::move(current_));
  current_ = {};
  within_ = Within::Text;
  previous_ = 0;
  undecided_ = false;
}

std::optional<StatementText> Splitter::next() {
  if (ready_.empty()) return std::nullopt;
  StatementText statement = std::move(ready_.front());
  ready_.pop_front();
  return statement;
}

}  // namespace quire::cli
