// SQLite, as an oracle and as the extension's host.
#pragma once

#include <memory>
#include <string>

struct sqlite3;
struct sqlite3_stmt;

namespace quire::test {

class Sqlite {
 public:
  // A query that is read a row at a time, while other things go on.
  class Query {
   public:
    Query(const Sqlite& db, const std::string& query);
    // As run() gives it. Empty after the last, and throws if it fails.
    std::string next();

   private:
    std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
  };

  explicit Sqlite(const std::string& file = ":memory:");

  sqlite3* handle() const { return db_.get(); }
  void load_extension();
  // The rows as the shell's CSV would have them, without a header. Throws if a statement fails.
  std::string run(const std::string& statements);
  // The same, or else the extended code and the message: "2067: ...".
  std::string attempt(const std::string& statements);

 private:
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> db_;
};

}  // namespace quire::test
