#include "sqlite/file_locks.h"

namespace quire::sqlite {
namespace {

// A commit needs no lock on a file that is in WAL mode, or was opened with no locking.
bool needs_lock(sqlite3* db, const char* schema) {
  const char* name = sqlite3_db_filename(db, schema);
  if (name == nullptr || *name == '\0' || sqlite3_txn_state(db, schema) != SQLITE_TXN_WRITE ||
      sqlite3_uri_boolean(name, "nolock", 0) != 0)
    return false;
  bool is_wal = false;
  run(db, format(R"(pragma "%w".journal_mode)", schema),
      [&](sqlite3_stmt* row) { is_wal = format("%s", sqlite3_column_text(row, 0)) == "wal"; });
  return !is_wal;
}

void lock(sqlite3* db, const char* schema) {
  using Clock = std::chrono::steady_clock;
  sqlite3_file* file = nullptr;
  sqlite3_file_control(db, schema, SQLITE_FCNTL_FILE_POINTER, static_cast<void*>(&file));
  if (file == nullptr || file->pMethods == nullptr) return;
  const Clock::time_point deadline =
      Clock::now() + std::chrono::milliseconds(ask(db, "pragma busy_timeout"));
  int status = SQLITE_OK;
  while ((status = file->pMethods->xLock(file, SQLITE_LOCK_EXCLUSIVE)) == SQLITE_BUSY &&
         Clock::now() < deadline)
    sqlite3_sleep(1);
  if (status != SQLITE_OK) throw Failure(status, sqlite3_errstr(status));
}

}  // namespace

void lock_files_for_commit(sqlite3* db) {
  unless_forbidden([&] {
    run(db, "pragma database_list", [&](sqlite3_stmt* row) {
      const std::string schema = format("%s", sqlite3_column_text(row, 1));
      if (needs_lock(db, schema.c_str())) lock(db, schema.c_str());
    });
  });
}

}  // namespace quire::sqlite
