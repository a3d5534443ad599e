// SQLite's locks on its own files.
#pragma once

#include "sqlite/calls.h"

namespace quire::sqlite {

// Takes the exclusive locks that the connection's commit will need, which readers of those files
// may hold up. It waits for as long as `pragma busy_timeout` says, and then throws SQLITE_BUSY.
// SQLite releases them when the transaction ends.
void lock_files_for_commit(sqlite3* db);

}  // namespace quire::sqlite
