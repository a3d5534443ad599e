#include "bench/sqlite.h"

#include <fmt/core.h>

namespace quire::bench::sqlite {

Connection::Connection(const std::string& directory, const Setup& setup) {
  constexpr int kTimeoutMs = 600'000;
  // Its memory statistics take a lock at each allocation. This works only before the first open.
  sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
  sqlite3* opened = nullptr;
  sqlite3_open_v2((directory + "/sqlite.db").c_str(), &opened,
                  SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
  db_.reset(opened);
  sqlite3_busy_timeout(opened, kTimeoutMs);
  execute(
      fmt::format("pragma locking_mode = {}; pragma journal_mode = {}; pragma synchronous = {};"
                  "pragma cache_size = -{}; pragma mmap_size = {}; pragma secure_delete = off",
                  setup.company == Company::None ? "exclusive" : "normal",
                  setup.wal ? "wal" : "truncate", setup.sync == Sync::Full ? "full" : "normal",
                  setup.cache_size / 1024, setup.mmap ? INT32_MAX : 0));
}

void Connection::execute(const std::string& sql) const {
  if (sqlite3_exec(db_.get(), sql.c_str(), nullptr, nullptr, nullptr) != SQLITE_OK)
    throw std::runtime_error(sqlite3_errmsg(db_.get()));
}

void Connection::load_extension(const std::string& path) const {
  sqlite3_enable_load_extension(db_.get(), 1);
  prepare("select load_extension(?)").run(std::string_view(path));
}

}  // namespace quire::bench::sqlite
