#include "sqlite/written_rows.h"

namespace quire::sqlite {
namespace {

int steps_of(sqlite3_stmt* statement) {
  return sqlite3_stmt_status(statement, SQLITE_STMTSTATUS_VM_STEP, 0);
}

}  // namespace

// While the writer reads the table, a statement that ends is one that its functions have run.
void WrittenRows::add(Rid rid) {
  if (!is_writer_running() || (cursors_ == 0 && has_any_statement_ended())) {
    clear();
    writer_ = running_change(db_);
    writer_steps_ = writer_ == nullptr ? 0 : steps_of(writer_);
  }
  changes_ = sqlite3_total_changes64(db_);
  rows_.insert(rid);
}

void WrittenRows::note_cursor_opened() noexcept {
  if (has_any_statement_ended()) clear();
  ++cursors_;
}

void WrittenRows::clear() noexcept {
  writer_ = nullptr;
  rows_.clear();
  has_replaced_ = false;
}

bool WrittenRows::is_writer_running() const {
  for (sqlite3_stmt* each = nullptr; (each = sqlite3_next_stmt(db_, each)) != nullptr;) {
    if (each == writer_) return sqlite3_stmt_busy(each) != 0 && steps_of(each) == writer_steps_;
  }
  return false;
}

}  // namespace quire::sqlite
