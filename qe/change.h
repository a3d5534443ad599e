// Insert, update and delete, as operators. Each gives a row for each that it changes, and changes
// nothing until it is read.
#pragma once

#include "qe/scan.h"

namespace quire::qe {

// What those rows have: all the table's columns as they are stored, or none.
enum class Gives : std::uint8_t { Nothing, Rows };

// Rows that are written out in a statement, which may hold millions.
struct RowList {
  std::size_t width = 0;
  Buffer packed;  // Row after row.
  // What is not a constant is packed as NULL. Each has its place among all the values.
  std::vector<std::pair<std::size_t, Expr>> formulas;
};
OperatorPtr listed_rows(const Context& context, RowList list);

// `rows` has one value for each of `columns`. The other columns are NULL.
OperatorPtr insert_rows(const Context& context, OperatorPtr rows, std::shared_ptr<rm::Table> table,
                        std::vector<std::size_t> columns, Gives gives);

// For these two, `rows` is the scan, or a filter on it.
OperatorPtr update_rows(const Context& context, OperatorPtr rows, Scan& scan,
                        std::vector<std::size_t> columns, std::vector<Expr> formulas, Gives gives);
OperatorPtr delete_rows(const Context& context, OperatorPtr rows, Scan& scan, Gives gives);

}  // namespace quire::qe
