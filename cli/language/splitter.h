// Cuts UTF-8 text that arrives in pieces into statements.
//
// SQL ends at a semicolon. The shell's commands and the course's forms also end with their line,
// unless the next word cannot begin a statement. A line ends at LF, CR LF or CR.
#pragma once

#include <deque>
#include <optional>
#include <string>

#include "quire/types.h"

namespace quire::cli {

struct StatementText {
  std::string text;
  std::size_t line = 1;  // Where it starts.
  std::size_t column = 1;
  // True if the statement could have ended with one of its lines, and the next line continued it.
  bool was_continued = false;

  // "line 3, column 8" in the whole text, or just the line if the error has no position.
  std::string place_of(const Error& error) const;
};

bool can_begin_statement(std::string_view text);

class Splitter {
 public:
  // Throws at a statement that passes the size limit, after which earlier ones can still be taken.
  // A byte-order mark, or a space between statements, must not be divided between two calls.
  void feed(std::string_view text);
  // Ends the statement under way.
  void finish();
  std::optional<StatementText> next();

  std::size_t line() const { return line_; }
  bool is_in_statement() const { return !current_.statement.text.empty() || undecided_; }
  // True where a statement could begin: outside any comment, and after the end of any SQL.
  bool is_between_statements() const {
    return current_.statement.text.empty() && within_ == Within::Text;
  }
  // The statement that ended with its line, while the splitter waits for the next word to see
  // whether it goes on.
  std::optional<std::string_view> undecided() const;
  // Ends the undecided statement without waiting for the next word.
  void end_undecided();

 private:
  enum class Within : std::uint8_t { Text, Quotes, LineComment, BlockComment };
  // What the end of a line does to a statement.
  enum class LineEnd : std::uint8_t {
    Ends,
    MayEnd,        // The statement ends here if the next word can begin another.
    DecidedLater,  // The end of a later line is looked at again.
    Continues,     // No end of a line ends the statement.
  };

  struct Unfinished {
    StatementText statement;
    LineEnd line_end = LineEnd::DecidedLater;
    std::size_t lines_examined = 0;
    std::size_t last_line = 0;  // The line with which an undecided statement ended.
  };

  static LineEnd effect_of_line_end(std::string_view statement);

  void take(char c);
  void take_ordinary(std::string_view& text);
  bool take_in_text(char c, char before);
  void take_byte_order_mark();
  bool is_sql() const;
  void end_line();
  bool completes_first_token(char c) const;
  void decide();

  std::deque<StatementText> ready_;
  std::optional<Unfinished> undecided_;
  Unfinished current_;
  std::size_t line_ = 1;
  std::size_t column_ = 1;
  bool follows_carriage_return_ = false;
  Within within_ = Within::Text;
  char closing_quote_ = 0;
  // The last character, if it may be the first of the two that open or close a comment.
  char previous_ = 0;
  bool has_only_comment_ = false;
  bool line_comment_is_blank_ = false;
};

}  // namespace quire::cli
