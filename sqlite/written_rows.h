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

  void add(Rid rid);
  // An "or replace" has erased or overwritten a row, which the statement can no longer read.
  void note_replacement() { has_replaced_ = true; }
  void note_cursor_opened() noexcept;
  void note_cursor_closed() noexcept { --cursors_; }
  // A statement that fails counts no changes, so a rollback must call this.
  void clear() noexcept;

  bool contains(Rid rid) const { return rows_.contains(rid) && is_writer_running(); }
  bool has_replaced() const { return has_replaced_ && is_writer_running(); }

 private:
  // SQLite does not say when a statement starts or ends. It counts a statement's steps only when it
  // returns to its caller, and its changes only when it ends.
  bool is_writer_running() const;
  bool has_any_statement_ended() const { return changes_ != sqlite3_total_changes64(db_); }

  sqlite3* db_;
  sqlite3_stmt* writer_ = nullptr;  // It may have been freed, and another may have its address.
  int writer_steps_ = 0;
  std::int64_t changes_ = 0;
  int cursors_ = 0;
  std::set<Rid> rows_;
  bool has_replaced_ = false;
};

}  // namespace quire::sqlite
