// Finds the table in a CSV file: its delimiter and quotes, the lines above it, and whether it has a
// header.
#pragma once

#include "transfer/csv/guess/comments.h"
#include "transfer/csv/read/reader.h"

namespace quire::transfer {

// This opens and closes a block of code in Markdown.
constexpr std::string_view kFence = "```";

struct CsvLayout {
  Dialect dialect;
  std::uint64_t lines_above = 0;  // The lines before the header, or else before the first row.
  bool has_header = true;
  bool header_is_quoted = false;
  std::vector<std::string> first_row;  // This is empty if the file has no record.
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
  const rbf::Schema* schema;  // The table's schema, or null if the table is new.
  std::vector<std::string>& notices;
  std::function<void()> between_records;

  CsvReader open(const Dialect& dialect, std::uint64_t lines_above) const;
};

// Each guess goes to the notices. Throws where two readings are about as likely.
CsvLayout detect_layout(const CsvSource& source);

// Returns the delimiter that a first line such as sep=; declares, which is Excel's convention.
std::optional<char> declared_delimiter(std::string_view line);

// Returns true if a cell is a number, a date, an amount or the like, and so an unlikely name.
bool looks_like_data(std::string_view text);

// Returns as much of a header cell as fits in a column's name.
std::string_view name_in(std::string_view header);
// Finds the column that a header cell names. Spaces, underscores and hyphens may differ.
std::optional<std::size_t> column_for(const rbf::Schema& schema, std::string_view header);

}  // namespace quire::transfer
