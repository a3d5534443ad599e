// The operators whose rows are written in the statement, or are worked out from it.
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
// On their way into a table, and only then, the values of one column may be of several kinds.
OperatorPtr listed_rows(std::shared_ptr<const RowList> list, std::vector<Output> columns);

// Gives the values from the first argument up to the second, in steps of the third. Those read no
// column. They are exact numbers of one kind, or else times and a step that can be added to them.
OperatorPtr series(std::vector<Expr> arguments, std::string name);

// Gives the rows of an explanation. `cells` has the first row's values, then the second's, and so
// on.
OperatorPtr text_rows(std::initializer_list<const char*> column_names,
                      std::span<const std::string> cells);

}  // namespace quire::qe
