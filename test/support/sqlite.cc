#include "test/support/sqlite.h"

#include <sqlite3.h>

#include "cli/csv/write.h"

namespace quire::test {
namespace {

Datum value_at(sqlite3_stmt* row, int column) {
  const int type = sqlite3_column_type(row, column);
  if (type == SQLITE_NULL) return {};
  if (type == SQLITE_INTEGER) return Datum::of_integer(sqlite3_column_int64(row, column));
  if (type == SQLITE_FLOAT) return Datum::of_double(sqlite3_column_double(row, column));
  const auto* bytes = static_cast<const std::byte*>(sqlite3_column_blob(row, column));
  return {type == SQLITE_TEXT ? Kind::Text : Kind::Blob,
          Bytes(bytes, static_cast<std::size_t>(sqlite3_column_bytes(row, column)))};
}

}  // namespace

Sqlite::Sqlite() : db_(nullptr, sqlite3_close) {
  sqlite3* opened = nullptr;
  sqlite3_open(":memory:", &opened);
  db_.reset(opened);
}

std::string Sqlite::run(const std::string& statements) {
  std::string out;
  for (const char* rest = statements.c_str(); *rest != '\0';) {
    sqlite3_stmt* prepared = nullptr;
    int status = sqlite3_prepare_v2(db_.get(), rest, -1, &prepared, &rest);
    const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement(prepared,
                                                                          sqlite3_finalize);
    while (prepared != nullptr && (status = sqlite3_step(prepared)) == SQLITE_ROW) {
      for (int i = 0; i < sqlite3_column_count(prepared); ++i) {
        cli::append_cell(out, value_at(prepared, i));
        out += i + 1 < sqlite3_column_count(prepared) ? ',' : '\n';
      }
    }
    if (status != SQLITE_OK && status != SQLITE_DONE)
      throw std::runtime_error(sqlite3_errmsg(db_.get()));
  }
  return out;
}

}  // namespace quire::test
