// From the surveys of all columns to the type of each, and the way to read it.
#pragma once

#include "transfer/csv/guess/layout.h"
#include "transfer/csv/guess/survey.h"

namespace quire::transfer {

struct CsvColumn {
  std::string name;
  ColumnSurvey survey;
  // Given by the table or the user, or else set by decide_columns().
  std::optional<rbf::Column> type = {};
  Reading reading = {};
};

// The option that gives these columns a type, as the user can type it.
std::string types_option(std::vector<std::string> columns, std::string_view type);

// Throws where the file leaves a reading open and no guess is safe. Guesses go to `notices`.
void decide_columns(std::span<CsvColumn> columns, const CsvLayout& layout,
                    const CsvOptions& options, const std::string& file,
                    std::vector<std::string>& notices);

}  // namespace quire::transfer
