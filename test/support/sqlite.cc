#include "test/support/sqlite.h"

#include <sqlite3.h>

#include "base/text.h"
#include "rbf/record/value.h"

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

class Refusal : public std::runtime_error {
 public:
  explicit Refusal(sqlite3* db)
      : std::runtime_error(std::to_string(sqlite3_extended_errcode(db)) + ": " +
                           sqlite3_errmsg(db)) {}
};

std::string next_row(sqlite3_stmt* statement) {
  const int status = sqlite3_step(statement);
  if (status == SQLITE_DONE) return "";
  if (status != SQLITE_ROW) throw Refusal(sqlite3_db_handle(statement));
  std::string row;
  for (int i = 0; i < sqlite3_column_count(statement); ++i) {
    const Datum value = value_at(statement, i);
    if (value.kind() == Kind::Text) {
      append_csv_text(row, value.text());
    } else if (!value.is_null()) {
      append_text(row, value);
    }
    row += i + 1 < sqlite3_column_count(statement) ? ',' : '\n';
  }
  return row;
}

sqlite3_stmt* prepare(sqlite3* db, const char* text, const char** rest = nullptr) {
  sqlite3_stmt* prepared = nullptr;
  if (sqlite3_prepare_v2(db, text, -1, &prepared, rest) != SQLITE_OK) throw Refusal(db);
  return prepared;
}

}  // namespace

Sqlite::Query::Query(const Sqlite& db, const std::string& query)
    : statement_(prepare(db.db_.get(), query.c_str()), sqlite3_finalize) {}

std::string Sqlite::Query::next() { return next_row(statement_.get()); }

Sqlite::Sqlite(const std::string& file) : db_(nullptr, sqlite3_close) {
  sqlite3* opened = nullptr;
  sqlite3_open(file.c_str(), &opened);
  db_.reset(opened);
}

void Sqlite::load_extension() {
  sqlite3_enable_load_extension(db_.get(), 1);
  run("select load_extension('" QUIRE_EXTENSION "')");
}

std::string Sqlite::run(const std::string& statements) {
  std::string out;
  for (const char* rest = statements.c_str(); *rest != '\0';) {
    const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement(
        prepare(db_.get(), rest, &rest), sqlite3_finalize);
    if (!statement) continue;
    for (std::string row = next_row(statement.get()); !row.empty(); row = next_row(statement.get()))
      out += row;
  }
  return out;
}

std::string Sqlite::attempt(const std::string& statements) {
  try {
    return run(statements);
  } catch (const Refusal& refusal) {
    return refusal.what();
  }
}

}  // namespace quire::test
