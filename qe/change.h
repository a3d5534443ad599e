// The operators for insert, update and delete. Each pulls rows from its input, changes the table,
// and gives one row for each row that it has changed. It changes nothing until it is read. After
// the last row, it runs the cascades and the deferred constraint checks
// (rm/end_of_statement_checks.h).
#pragma once

#include "qe/scan.h"

namespace quire::qe {

// Returning says which columns the operator's rows have: none, or all of the table's, as
// `returning` needs.
enum class Returning : std::uint8_t { Nothing, Rows };

// A RowList is the rows of a `values` clause. They are packed, since there may be millions.
struct RowList {
  std::size_t width = 0;
  Buffer packed;  // The values, row after row.
  // A value that is not a constant is packed as NULL, and listed here with its index among all
  // values.
  std::vector<std::pair<std::size_t, Expr>> formulas;
};
// Returns an operator that gives the rows of the list.
OperatorPtr listed_rows(const Context& context, RowList list);

// Assignments are some of a table's columns, and the expression that gives each its value.
struct Assignments {
  std::vector<std::size_t> columns;
  std::vector<Expr> formulas;
};

// OnConflict is an upsert's `on conflict` clause: what to do instead of an insert that a unique key
// would refuse. Its expressions read the row that has the key, followed by the row that was
// refused.
struct OnConflict {
  const rm::IndexDef* key = nullptr;  // Null means any unique index.
  Assignments update = {};            // No assignments mean `do nothing`.
  Expr test = Expr::all_of({});       // The `where` of `do update`.
};

// An Insertion says how the input's rows become rows of the table.
struct Insertion {
  std::vector<std::size_t> columns;  // The columns that the input has values for.
  Assignments defaults = {};         // A column that is in neither list is NULL.
  std::optional<OnConflict> on_conflict = {};
};
OperatorPtr insert_rows(const Context& context, OperatorPtr rows, std::shared_ptr<rm::Table> table,
                        Insertion insertion, Returning returning);

// For update_rows() and delete_rows(), `rows` must be `scan` or a filter on it, since the scan
// tells them each row's RID.
OperatorPtr update_rows(const Context& context, OperatorPtr rows, Scan& scan,
                        Assignments assignments, Returning returning);
OperatorPtr delete_rows(const Context& context, OperatorPtr rows, Scan& scan, Returning returning);

}  // namespace quire::qe
