// Cuts CSV text into records of cells, holding one record at a time.
//
// The reader accepts RFC 4180, and what people do besides: any line end, spaces around cells, and a
// quote in the middle of an unquoted cell, which is just a character. A dialect may add escapes by
// backslash.
#pragma once

#include <vector>

#include "transfer/csv/read/encoding.h"
#include "transfer/csv/read/options.h"

namespace quire::transfer {

inline constexpr std::size_t kMaxCsvRecordBytes = 64 * kMiB;
struct Dialect {
  char delimiter = ',';
  int quote = '"';
  Escapes escapes = Escapes::None;
  std::string comment = {};
};

// PostgreSQL and MySQL write NULL in this way.
inline constexpr std::string_view kEscapedNull = "\\N";
inline constexpr std::string_view kEscapeAdvice = "; if backslashes are escapes, say escape '\\'";

struct Cell {
  std::string_view text;
  bool quoted = false;
  bool trimmed = false;  // The cell had spaces around it.

  // Returns true for a cell that means NULL, as opposed to "".
  bool is_empty() const { return text.empty() && !quoted; }
  bool is_escaped_null() const { return text == kEscapedNull && !quoted; }
};

class CsvReader {
 public:
  using LineTest = std::function<bool(std::string_view line)>;

  CsvReader(TextStream text, const Dialect& dialect);

  // From now on, leaves out each line that would start a record and that passes the test.
  void skip_comments(LineTest is_comment) { is_comment_ = std::move(is_comment); }
  // Skips lines, whatever quotes they have. Returns the last of them, or its start if it is long.
  std::string skip_lines(std::uint64_t count);
  // Moves to the next record, or returns false at the end. A blank line is a record of one empty
  // cell.
  bool next();
  // The cells are valid until the next call to next().
  std::span<const Cell> cells() const { return cells_; }
  // Returns the line where the record starts.
  std::uint64_t line() const { return record_line_; }
  // Returns the first line that is not yet taken.
  std::uint64_t next_line() const { return next_line_; }
  // Returns how many lines the record takes up after its first.
  std::uint64_t inner_lines() const { return inner_lines_; }

 private:
  std::optional<std::string_view> peek_line();
  bool parse_record();
  const char* parse_plain(const char* at, Cell& cell) const;
  const char* parse_escaped(const char* at, Cell& cell);
  const char* find_closing_quote(const char* at);
  std::string_view quote_advice(std::string_view text) const;
  const char* parse_quoted(const char* at, Cell& cell);
  const char* skip_spaces(const char* at) const;
  std::optional<char> escaped_by_backslash(char next) const;
  void unescape(Cell& cell);
  void read_more();
  [[noreturn]] void refuse(std::uint64_t line, std::string_view why,
                           ErrorCode code = ErrorCode::Invalid) const;

  TextStream text_;
  char delimiter_;
  int quote_;
  Escapes escapes_;
  LineTest is_comment_;
  std::vector<char> buffer_;
  // The text not yet taken. A line feed stands after it, so that scanning needs no bounds check.
  const char* begin_ = nullptr;
  const char* end_ = nullptr;
  bool at_eof_ = false;

  std::vector<Cell> cells_;
  std::uint64_t next_line_ = 1;
  std::uint64_t record_line_ = 0;
  // The remaining members describe the record that is being parsed.
  std::uint64_t inner_lines_ = 0;
  std::optional<std::uint64_t> open_quote_line_;
  bool has_escapes_ = false;
};

}  // namespace quire::transfer
