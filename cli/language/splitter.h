// Cuts text that arrives in any pieces into statements.
//
// SQL ends at a semicolon. The shell's commands and the course's forms also end with their line.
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

  // "line 3, column 8" in the whole text, or just the line if the error has no position.
  std::string place_of(const Error& error) const;
};

class Splitter {
 public:
  // Throws at a statement that passes the size limit, after which earlier ones can still be taken.
  void feed(std::string_view text);
  // Ends the statement under way.
  void finish();
  std::optional<StatementText> next();

  bool is_in_statement() const { return !current_.text.empty(); }
  // "create index x on t" is whole in the course's language, unless the next line starts with a
  // bracket. This is that statement, while the splitter waits to see.
  std::optional<std::string> undecided() const {
    return undecided_ ? std::optional(current_.text) : std::nullopt;
  }

 private:
  enum class Within : std::uint8_t { Text, Quotes, LineComment, BlockComment };

  void take(char c);
  bool take_in_text(char c, char before);
  bool is_sql() const;
  void end_line();

  std::deque<StatementText> ready_;
  StatementText current_;
  std::size_t line_ = 1;
  std::size_t column_ = 1;
  Within within_ = Within::Text;
  char closing_quote_ = 0;
  char previous_ = 0;  // If it may be the first of a comment's two marks.
  bool has_only_comment_ = false;
  bool is_on_first_line_ = true;
  bool undecided_ = false;
};

}  // namespace quire::cli
