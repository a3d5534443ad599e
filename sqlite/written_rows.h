// The rows of one table that the running statement has written.
//
// A statement must not meet its own changes. SQLite sees to that for `insert into t select from t`,
// but not if the two names differ and stand for one Quire table. Nor does it expect a rowid to pass
// from one row to another during an update.
#pragma once

#include <set>

#include "sqlite/calls.h"

namespace quire::sqlite {

class WrittenRows {
 public:
  explicit WrittenRows(sqlite3* db) : db_(db) {}

  void add(Rid rid) {
    start_statement();
    rows_.insert(rid);
  }
  // An "or replace" has erased or overwritten a row, which the statement can no longer read.
  void note_replacement() {
    start_statement();
    has_replaced_ = true;
  }
  void clear() noexcept {
    rows_.clear();
    has_replaced_ = false;
  }

  bool contains(Rid rid) const { return rows_.contains(rid) && is_same_statement(); }
  bool has_replaced() const { return has_replaced_ && is_same_statement(); }

 private:
  // SQLite does not say when a statement ends, but only then does it count the changes. A statement
  // that fails counts none, so a rollback must call clear().
  bool is_same_statement() const { return changes_before_ == sqlite3_total_changes64(db_); }
  void start_statement() {
    if (!is_same_statement()) clear();
    changes_before_ = sqlite3_total_changes64(db_);
  }

  sqlite3* db_;
  std::int64_t changes_before_ = 0;
  std::set<Rid> rows_;
  bool has_replaced_ = false;
};

}  // namespace quire::sqlite
