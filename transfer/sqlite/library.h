// A connection to an SQLite database. SQLite's library is loaded on first use, so that nothing else
// in Quire depends on it.
#pragma once

#include <exception>

#include "transfer/sqlite/source.h"

struct sqlite3;

namespace quire::transfer::sqlite {

// The database may be a stranger's. So its schema can call no function that has an effect, and no
// statement can reach another file.
class Connection : Immovable {
 public:
  // An empty path makes a temporary database. Any other is opened only for reading.
  Connection(const std::string& path, Tick tick);

  // Runs one statement, and visits its rows. An error has SQLite's message.
  void run(std::string_view statement, const std::function<void(Datums)>& visit = {});
  bool is_in_transaction() const;

 private:
  static int on_progress(void* connection) noexcept;
  [[noreturn]] void refuse(int status) const;

  Tick tick_;
  std::exception_ptr cancellation_;  // This is what `tick_` threw while SQLite was running.
  std::unique_ptr<::sqlite3, int (*)(::sqlite3*)> db_;
};

}  // namespace quire::transfer::sqlite
