// Where the table is in a file: its delimiter, the lines above it, and whether it has a header.
// Judged from the first records.
#pragma once

#include "cli/csv/options.h"
#include "cli/csv/reader.h"
#include "rbf/record/schema.h"

namespace quire::cli {

struct CsvLayout {
  char delimiter = ',';
  std::uint64_t lines_above = 0;  // Before the header, or without one before the first row.
  std::uint64_t title_lines = 0;  // Those of them that were skipped on a guess.
  bool has_header = true;
  bool header_is_quoted = false;
  std::vector<std::string> first_row;  // Empty if the file has nothing.
};

// `schema` is that of the table, if it exists.
CsvLayout detect_layout(const InputFile& file, const Encoding& encoding, const CsvOptions& options,
                        const rbf::Schema* schema);

// Whether a cell is a number, a date or a bool, and so an unlikely name.
bool looks_like_value(std::string_view text);

// The column that a header cell names. Spaces, underscores and hyphens may differ.
std::optional<std::size_t> column_for(const rbf::Schema& schema, std::string_view header);

}  // namespace quire::cli
