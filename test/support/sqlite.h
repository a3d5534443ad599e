// SQLite, as an oracle.
#pragma once

#include <memory>
#include <string>

struct sqlite3;

namespace quire::test {

class Sqlite {
 public:
  Sqlite();

  // The rows as the shell's CSV would have them, without a header. Throws if a statement fails.
  std::string run(const std::string& statements);

 private:
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> db_;
};

}  // namespace quire::test
