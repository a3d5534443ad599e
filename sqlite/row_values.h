// A guard against a fault of SQLite's in `(a, b) in (select ...)`.
//
// SQLite offers a virtual table each part of a row value as an equality, just like that of a join.
// If the table takes it, SQLite tests the rows again with the affinity of the column alone. Beside
// a numeric column '01' equals 1, but that second test compares it with '1', and drops the row.
// The table can neither prevent this nor tell the two uses apart, except by the statement's text.
#pragma once

#include "sqlite/calls.h"

namespace quire::sqlite {

// An equality between a text column and a number that comes from another table.
class NumberForText {
 public:
  NumberForText(int column, sqlite3_value* number);

  int column() const { return column_; }
  // True if the text stands for the same number, but SQLite would spell the number otherwise.
  bool is_respelt_in(std::string_view text) const;

 private:
  int column_;
  double number_;
  std::string spelling_;
};

// True if a running statement, or a temporary view that it may use, has `in` after a parenthesis.
bool may_run_row_value_in(sqlite3* db);

}  // namespace quire::sqlite
