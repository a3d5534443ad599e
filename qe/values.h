// The operators whose rows are written in the statement, or are worked out beforehand.
#pragma once

#include "qe/operator.h"

namespace quire::qe {

// Gives one row of no columns, for a select with no table.
OperatorPtr single_row();

// A RowList is the rows of a `values` clause. They are packed, since there may be millions.
struct RowList {
  std::size_t width = 0;
  std::shared_ptr<const Buffer> packed;  // The values, row after row.
  // A value that is not a constant is packed as NULL, and listed here with its index among all
  // values.
  std::vector<std::pair<std::size_t, Expr>> formulas = {};
};
// Unlike any other operator's, a column of these rows may have values of several kinds.
OperatorPtr listed_rows(std::shared_ptr<const RowList> list);

// Gives the rows of an explanation. `cells` has the first row's values, then the second's, and so
// on.
OperatorPtr text_rows(std::initializer_list<const char*> column_names,
                      std::span<const std::string> cells);

}  // namespace quire::qe
