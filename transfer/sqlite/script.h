// The text of an SQLite script: its statements, and the literals that a dump has in them.
#pragma once

#include "transfer/files.h"
#include "transfer/sqlite/schema.h"

namespace quire::transfer::sqlite {

// A StatementReader cuts a script into statements, and holds little more than one at a time.
class StatementReader {
 public:
  explicit StatementReader(const InputFile& file) : file_(file) {}

  // Returns the next statement with its semicolon, or "" at the end. It is valid until the next
  // call.
  std::string_view next();
  // Returns the line on which that statement starts.
  std::uint64_t line() const;

 private:
  std::size_t find_end() const;
  bool read_more();

  const InputFile& file_;
  std::uint64_t offset_ = 0;
  std::string text_;
  std::size_t start_ = 0;  // The last statement lies between these two places in text_.
  std::size_t end_ = 0;
  std::uint64_t dropped_lines_ = 0;
};

// Takes a literal, or one of the calls in which a dump writes a text with line ends. Returns
// nothing if anything else stands there. A text or a blob is kept in `storage`.
std::optional<Datum> accept_literal(sql::Lexer& lexer, std::string& storage);

// Returns the value as a column of that affinity stores it.
Datum with_affinity(Datum value, Affinity affinity, std::string& storage);

}  // namespace quire::transfer::sqlite
