// A directory that SQLite has attached, and that the test also has open through <quire.h>.
#pragma once

#include <quire.h>

#include "test/support/catch.h"
#include "test/support/sqlite.h"

namespace quire::test {

struct Attached {
  Attached() { sqlite.load_extension(); }

  // Runs statements of Quire's own, in one transaction.
  void own(const std::vector<std::string>& statements) {
    Transaction tx = db.write();
    for (const std::string& statement : statements) tx.execute(statement);
    tx.commit();
  }
  // The first column of what is committed, with a space after each value.
  std::string stored(const std::string& query) const {
    std::string values;
    const Snapshot snapshot = db.read();
    for (const Row& row : snapshot.query(query))
      values += std::to_string(row.get<std::int64_t>(0)) + ' ';
    return values;
  }
  std::string attach(const std::string& prefix = "") {
    return sqlite.attempt("select quire_attach('" + path + "', '" + prefix + "')");
  }
  void make(const std::vector<std::string>& statements) {
    own(statements);
    attach();
  }
  std::string sql(const std::string& statements) { return sqlite.attempt(statements); }

  TempDirectory folder;
  std::string path = folder / "shop";
  Database db{path, {.sync = Sync::Normal, .shared = true}};
  Sqlite sqlite;
};

}  // namespace quire::test
