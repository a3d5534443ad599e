// Decides each column's type, and how its numbers and dates are spelt, from the surveys of all
// columns.
#pragma once

#include "transfer/csv/guess/layout.h"
#include "transfer/csv/guess/survey.h"

namespace quire::transfer {

struct CsvColumn {
  std::string name;
  ColumnSurvey survey;
  // The table or the user gives the type, or else decide_columns() sets it.
  std::optional<rbf::Column> type = {};
  Reading reading = {};
};

// Returns the option that gives these columns a type, as the user can type it.
std::string types_option(std::vector<std::string> columns, std::string_view type);

// Throws where the file leaves a reading open and no guess is safe. Guesses go to `notices`.
void decide_columns(std::span<CsvColumn> columns, const CsvLayout& layout,
                    const CsvOptions& options, const std::string& file,
                    std::vector<std::string>& notices);

}  // namespace quire::transfer
