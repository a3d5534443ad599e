// The operators for insert, update and delete. Each takes rows from its input, changes the table,
// and gives one row for each row that it has changed. It changes nothing until it is read. After
// the last row, it runs the cascades and the deferred constraint checks
// (rm/rules/end_of_statement_checks.h).
#pragma once

#include "qe/operator.h"

namespace quire::qe {

// A ChangeTarget is the table to change, and the columns of each changed row that are to be given,
// as `returning` needs.
struct ChangeTarget {
  rm::TableDefPtr table;
  Positions returned = {};
};

// Assignments are some of a table's columns, and the expression that gives each its value.
struct Assignments {
  Positions columns;
  std::vector<Expr> formulas;
};

// OnConflict is an upsert's `on conflict` clause: what to do instead of an insert that a unique key
// would refuse. Its expressions read the row that has the key, followed by the row that was
// refused.
struct OnConflict {
  const rm::IndexDef* key = nullptr;  // Null means any unique index.
  Assignments update = {};            // No assignments mean `do nothing`.
  Expr test = Expr::all_of({});       // This is the `where` of `do update`.
};

// An Insertion says how the input's rows become rows of the table.
struct Insertion {
  Positions columns;  // The columns that the input has values for.
  // These defaults are constants or parameters. A column that is in no list is NULL.
  Assignments defaults = {};
  Positions random_defaults = {};  // The table works these out anew for each row.
  std::optional<OnConflict> on_conflict = {};
  Resolution resolution = Resolution::Abort;
};
OperatorPtr insert_rows(OperatorPtr rows, const ChangeTarget& target, Insertion insertion);

// For these two, the input's column at `rid_position` has each row's RID.
OperatorPtr update_rows(OperatorPtr rows, std::size_t rid_position, const ChangeTarget& target,
                        Assignments assignments);
OperatorPtr delete_rows(OperatorPtr rows, std::size_t rid_position, const ChangeTarget& target);

}  // namespace quire::qe
