// SQLite as a program that cares for speed uses it.
#pragma once

#include <sqlite3.h>

#include <memory>
#include <string>

#include "bench/stores.h"

namespace quire::bench::sqlite {

class Statement {
 public:
  Statement(sqlite3* db, const char* sql) : db_(db) {
    sqlite3_stmt* prepared = nullptr;
    if (sqlite3_prepare_v2(db, sql, -1, &prepared, nullptr) != SQLITE_OK)
      throw std::runtime_error(sqlite3_errmsg(db));
    statement_.reset(prepared);
  }

  // Returns the sum of what `read` makes of each row.
  template <class Read, class... Arguments>
  std::uint64_t sum(const Read& read, Arguments... arguments) {
    [[maybe_unused]] int position = 0;
    (bind(++position, arguments), ...);
    std::uint64_t total = 0;
    int status = 0;
    while ((status = sqlite3_step(statement_.get())) == SQLITE_ROW) total += read(statement_.get());
    if (status != SQLITE_DONE) throw std::runtime_error(sqlite3_errmsg(db_));
    sqlite3_reset(statement_.get());
    return total;
  }

  template <class... Arguments>
  void run(Arguments... arguments) {
    sum([](sqlite3_stmt* /*row*/) { return 0U; }, arguments...);
  }

  // A caller that knows its values only at run time binds them to this, and gives sum() none.
  sqlite3_stmt* handle() const { return statement_.get(); }

 private:
  void bind(int at, Blob blob) {
    sqlite3_bind_blob(statement_.get(), at, blob.data(), static_cast<int>(blob.size()),
                      SQLITE_STATIC);
  }
  void bind(int at, std::int64_t value) { sqlite3_bind_int64(statement_.get(), at, value); }
  void bind(int at, int value) { sqlite3_bind_int(statement_.get(), at, value); }
  void bind(int at, double value) { sqlite3_bind_double(statement_.get(), at, value); }
  void bind(int at, std::string_view text) {
    sqlite3_bind_text(statement_.get(), at, text.data(), static_cast<int>(text.size()),
                      SQLITE_STATIC);
  }

  sqlite3* db_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_{nullptr, sqlite3_finalize};
};

// As a blob, which spares SQLite a copy to add a terminating zero.
inline std::string_view text(sqlite3_stmt* row, int column) {
  const void* bytes = sqlite3_column_blob(row, column);
  return {static_cast<const char*>(bytes),
          static_cast<std::size_t>(sqlite3_column_bytes(row, column))};
}

class Connection {
 public:
  Connection(const std::string& directory, const Setup& setup);

  Statement prepare(const char* sql) const { return {db_.get(), sql}; }
  void execute(const std::string& sql) const;
  void load_extension(const std::string& path) const;

 private:
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> db_{nullptr, sqlite3_close};
};

}  // namespace quire::bench::sqlite
