#include "cli/language/splitter.h"

#include "base/utf8.h"
#include "cli/language/odd_characters.h"
#include "commands/grammar.h"

namespace quire::cli {
namespace {

using sql::Lexer;
using sql::Token;

// DOS ends a text file with Ctrl-Z, and its `copy` adds one to files that it joins.
constexpr char kDosEndOfFile = '\x1A';

// After "release" or "rollback to", the word "savepoint" does not begin a statement.
bool lacks_savepoint_name(Lexer lexer) {
  if (lexer.accept("release")) return lexer.at_end();
  return (lexer.accept("rollback", "transaction") || lexer.accept("rollback")) &&
         lexer.accept("to") && lexer.at_end();
}

}  // namespace

std::string StatementText::place_of(const Error& error) const {
  if (!error.position()) return fmt::format("line {}", line);
  const sql::Place place = sql::place_in(text, std::min(*error.position(), text.size()));
  return fmt::format("line {}, column {}", line + place.line - 1,
                     place.line == 1 ? column + place.column - 1 : place.column);
}

bool can_begin_statement(std::string_view text) {
  const Lexer lexer(text);
  const std::string_view word = lexer.peek().text;
  // A "with" may also go on with the line before, as "drop database d with (force)" does in
  // PostgreSQL.
  if (lexer.peek().is("with") && lexer.peek(1).kind != Token::Kind::End)
    return lexer.peek(1).is("recursive") ||
           (lexer.peek(1).is_name() && lexer.peek(2).is_any({"as", "("}));
  // These two words may also be names, as in "describe\nread".
  if (lexer.peek().is("read")) return lexer.peek(1).kind == Token::Kind::String;
  if (lexer.peek().is("set")) return lexer.peek(1).is_any({"format", "timer"});
  static const std::vector<std::string> words = commands::first_words();
  return same_name(word, "add") ||  // The course's "add attribute".
         std::ranges::any_of(words, [&](const std::string& each) { return same_name(word, each); });
}

// Tuning: within a statement, most characters change no state, and so are taken in one piece.
void Splitter::take_ordinary(std::string_view& text) {
  const auto is_ordinary = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || is_digit(c) || c == ' ' ||
           c == ',' || c == '(' || c == ')';
  };
  if (undecided_ || current_.statement.text.empty() || within_ == Within::LineComment) return;
  const std::string_view ordinary(text.begin(), std::ranges::find_if_not(text, is_ordinary));
  if (ordinary.empty()) return;
  current_.statement.text += ordinary;
  text.remove_prefix(ordinary.size());
  column_ += ordinary.size();
  previous_ = 0;
  follows_carriage_return_ = false;
}

void Splitter::feed(std::string_view text) {
  for (take_ordinary(text); !text.empty(); take_ordinary(text)) {
    const char c = text[0];
    if (c == sql::kByteOrderMark[0] &&
        (within_ == Within::Text || within_ == Within::LineComment) &&
        skip(text, sql::kByteOrderMark)) {
      take_byte_order_mark();
      continue;
    }
    if (is_between_statements()) {
      if (const std::size_t ignored = c == kDosEndOfFile ? 1 : length_of_odd_space(text)) {
        text.remove_prefix(ignored);
        ++column_;
        continue;
      }
    }
    text.remove_prefix(1);
    // A zero byte means that UTF-16 follows, whose first line must not pass for part of a comment.
    if (c == '\0' && within_ == Within::LineComment) take('\n');
    take(c);
    if (current_.statement.text.size() > sql::kMaxStatementBytes) {
      current_.statement.text = std::string();
      fail(ErrorCode::Limit,
           "the statement that starts on line {} is longer than the limit of 64 MiB",
           current_.statement.line);
    }
    if (c == '\r' || (c == '\n' && !follows_carriage_return_)) ++line_;
    follows_carriage_return_ = c == '\r';
    column_ = sql::is_line_end(c) ? 1 : column_ + (is_continuation(c) ? 0 : 1);
  }
}

// A byte-order mark shows where a file was joined to another, whose last line may lack its end.
// So the mark ends that line, unless it directly follows "--": someone has then commented out a
// file's first line, mark and all.
void Splitter::take_byte_order_mark() {
  if (column_ > 1 && (within_ != Within::LineComment || !line_comment_is_blank_)) take('\n');
}

// In the course's forms and in a file's name, [ and ` and /* are characters like any other.
bool Splitter::is_sql() const {
  constexpr std::size_t kFirstWords = 1024;
  Lexer lexer(std::string_view(current_.statement.text).substr(0, kFirstWords));
  commands::skip_explain(lexer);
  commands::skip_explain_mode(lexer);
  if (lexer.peek().is("load"))
    return !lexer.peek(1).is_name() || lexer.peek(2).kind == Token::Kind::String;
  return !lexer.peek().is_any({"select", "insert"}) || !commands::is_course_form(lexer);
}

// Returns whether the character belongs to a statement.
bool Splitter::take_in_text(char c, char before) {
  if (undecided_ && completes_first_token(c)) decide();
  if (sql::is_line_end(c)) end_line();
  std::string& text = current_.statement.text;
  if (is_space(c)) return !text.empty();
  if (c == ';') finish();
  previous_ = c;
  if (c == '\'' || c == '"' || ((c == '[' || c == '`') && is_sql())) {
    within_ = Within::Quotes;
    closing_quote_ = c == '[' ? ']' : c;
  } else if (before == '-' && c == '-') {
    within_ = Within::LineComment;
    line_comment_is_blank_ = true;
    if (text == "-") text.clear();
    return !text.empty();
  } else if (before == '/' && c == '*' && is_sql()) {
    within_ = Within::BlockComment;
    has_only_comment_ = text == "/";
    previous_ = 0;
  }
  return c != ';';
}

void Splitter::take(char c) {
  const char before = std::exchange(previous_, 0);
  std::string& text = current_.statement.text;
  if (within_ == Within::LineComment && sql::is_line_end(c)) within_ = Within::Text;
  switch (within_) {
    case Within::Text:
      if (!take_in_text(c, before)) return;
      break;
    case Within::Quotes:
      if (c == closing_quote_) within_ = Within::Text;
      if (sql::is_line_end(c) && current_.lines_examined == 0)
        current_.line_end = LineEnd::Continues;
      break;
    case Within::LineComment:
      line_comment_is_blank_ = line_comment_is_blank_ && is_space(c);
      if (text.empty()) return;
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
      text.clear();
      return;
  }
  if (text.empty()) {
    current_.statement.line = line_;
    current_.statement.column = column_;
  }
  text += c;
}

Splitter::LineEnd Splitter::effect_of_line_end(std::string_view statement) {
  Lexer lexer(statement);
  // Whatever follows "quit" or "crash" is never read.
  if (lexer.peek().is_any({"quit", "exit", "crash"})) return LineEnd::Ends;
  commands::skip_explain(lexer);
  // "drop table t" belongs to both languages.
  const bool is_whole_drop =
      lexer.peek().is("drop") && lexer.peek(2).is_name() && !lexer.peek(2).is("if");
  if (commands::is_command(lexer) || commands::is_course_form(lexer) ||
      commands::is_course_create_index(lexer) || is_whole_drop)
    return LineEnd::MayEnd;
  // A load whose "types (" has not been closed cannot end here, but it may end with a later line.
  return lexer.peek().is("load") ? LineEnd::DecidedLater : LineEnd::Continues;
}

void Splitter::end_line() {
  // Each look may read the whole statement, so without a limit the time would be quadratic.
  constexpr std::size_t kMostLinesExamined = 200;
  if (current_.statement.text.empty() || current_.line_end == LineEnd::Continues) return;
  if (++current_.lines_examined <= kMostLinesExamined)
    current_.line_end = effect_of_line_end(current_.statement.text);
  if (current_.line_end == LineEnd::Ends) {
    finish();
  } else if (current_.line_end == LineEnd::MayEnd) {
    current_.last_line = line_;
    undecided_ = std::exchange(current_, {});
  }
}

// Returns true if `c` shows how the text after the undecided statement begins, comments apart.
bool Splitter::completes_first_token(char c) const {
  const std::string& start = current_.statement.text;
  if (start.empty())
    return !is_space(c) && !sql::is_word_character(c) && c != ';' && c != '-' && c != '/';
  if (start == "-") return c != '-';
  if (start == "/") return c != '*';
  if (sql::is_word_character(c)) return false;
  constexpr std::size_t kLongestWait = 1024;
  if (c == ';' || start.size() > kLongestWait) return true;
  // Two more tokens show whether a "with" starts a statement, and the next of its line whether a
  // "read" or a "set" does.
  const Lexer lexer(start);
  const bool may_be_name = lexer.peek().is_any({"read", "set"}) && !sql::is_line_end(c);
  const std::size_t more = lexer.peek().is("with") ? 2 : may_be_name ? 1 : 0;
  const bool may_start_comment = start.ends_with('-') || start.ends_with('/');
  return more == 0 || (lexer.peek(more).kind != Token::Kind::End && !may_start_comment);
}

// Ends the undecided statement if another begins here, and otherwise goes on with it.
void Splitter::decide() {
  const StatementText& start = current_.statement;
  if (can_begin_statement(start.text) &&
      !(same_name(start.text, "savepoint") &&
        lacks_savepoint_name(Lexer(undecided_->statement.text)))) {
    end_undecided();
    return;
  }
  // White space stands for all that lay between the two, so that an error has its true place.
  const std::size_t lines = (start.text.empty() ? line_ : start.line) - undecided_->last_line;
  const std::size_t column = start.text.empty() ? column_ : start.column;
  undecided_->statement.text
      .append(std::clamp<std::size_t>(lines, 1, sql::kMaxStatementBytes), '\n')
      .append(std::min(column - 1, sql::kMaxStatementBytes), ' ')
      .append(start.text);
  undecided_->statement.was_continued = true;
  current_ = std::move(*undecided_);
  undecided_.reset();
}

std::optional<std::string_view> Splitter::undecided() const {
  if (!undecided_ || !current_.statement.text.empty()) return std::nullopt;
  return undecided_->statement.text;
}

void Splitter::end_undecided() {
  if (undecided_) ready_.push_back(std::move(undecided_->statement));
  undecided_.reset();
}

void Splitter::finish() {
  if (undecided_ && !current_.statement.text.empty()) decide();
  end_undecided();
  if (!current_.statement.text.empty()) ready_.push_back(std::move(current_.statement));
  current_ = {};
  within_ = Within::Text;
  previous_ = 0;
}

std::optional<StatementText> Splitter::next() {
  if (ready_.empty()) return std::nullopt;
  StatementText statement = std::move(ready_.front());
  ready_.pop_front();
  return statement;
}

}  // namespace quire::cli
