// Where the table is in a file: its delimiter and quotes, the lines above it, and whether it has a
// header.
#pragma once

#include "transfer/csv/guess/comments.h"
#include "transfer/csv/read/reader.h"

namespace quire::transfer {

constexpr std::string_view kFence = "```";

struct CsvLayout {
  Dialect dialect;
  std::uint64_t lines_above = 0;  // Before the header, or without one before the first row.
  bool has_header = true;
  bool header_is_quoted = false;
  std::vector<std::string> first_row;  // Empty if the file has nothing.
  // This mark starts the file's opening comment, if it has one and the user has named no mark.
  std::string comment_mark = {};
  // This test recognises later comments, if the opening one was skipped as a title.
  std::optional<CommentTest> is_comment = {};
};

// A file, with all that is known of it before its layout.
struct CsvSource {
  const InputFile& file;
  const Encoding& encoding;
  const CsvOptions& options;
  const rbf::Schema* schema;  // That of the table, if it exists.
  std::vector<std::string>& notices;
  std::function<void()> between_records;

  CsvReader open(const Dialect& dialect, std::uint64_t lines_above) const;
};

// Each guess goes to the notices. Throws where two readings are about as likely.
CsvLayout detect_layout(const CsvSource& source);

// Excel's way to name the delimiter: a first line such as sep=;
std::optional<char> declared_delimiter(std::string_view line);

// Whether a cell is a number, a date, an amount or the like, and so an unlikely name.
bool looks_like_data(std::string_view text);

// The header cell as a column's name, which has a limit.
std::string_view name_in(std::string_view header);
// The column that a header cell names. Spaces, underscores and hyphens may differ.
std::optional<std::size_t> column_for(const rbf::Schema& schema, std::string_view header);

}  // namespace quire::transfer
