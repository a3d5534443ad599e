// Insert, update and delete, as operators. Each gives a row for each that it changes, and changes
// nothing until it is read. After the last, it carries out cascades and judges the keys.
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

// Some of a table's columns, and a formula for each.
struct Assignments {
  std::vector<std::size_t> columns;
  std::vector<Expr> formulas;
};

// What is done in place of an insert that a unique key would refuse. The expressions are bound to
// the row that has the key, followed by the one that was refused.
struct OnConflict {
  const rm::IndexDef* key = nullptr;  // Null for any.
  Assignments update = {};            // With none, nothing is done.
  Expr test = Expr::all_of({});
};

struct Insertion {
  std::vector<std::size_t> columns;  // Those that the rows have values for.
  Assignments defaults = {};         // Any others are NULL.
  std::optional<OnConflict> on_conflict = {};
};
OperatorPtr insert_rows(const Context& context, OperatorPtr rows, std::shared_ptr<rm::Table> table,
                        Insertion insertion, Gives gives);

// For these two, `rows` is the scan, or a filter on it.
OperatorPtr update_rows(const Context& context, OperatorPtr rows, Scan& scan,
                        Assignments assignments, Gives gives);
OperatorPtr delete_rows(const Context& context, OperatorPtr rows, Scan& scan, Gives gives);

}  // namespace quire::qe
