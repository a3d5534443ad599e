// Calls into SQLite, and out of it. No exception may cross either way.
#pragma once

#include <quire.h>
#include <sqlite3ext.h>

#include <functional>

SQLITE_EXTENSION_INIT3

namespace quire::sqlite {

// An error that has one of SQLite's codes.
class Failure : public std::runtime_error {
 public:
  Failure(int code, const std::string& message) : std::runtime_error(message), code_(code) {}
  int code() const { return code_; }

 private:
  int code_;
};

// Gives SQLite's code for the exception at hand, and puts its message in place of the old one.
int report(char*& message) noexcept;

template <class Action>
int guarded(char*& message, const Action& action) noexcept {
  try {
    action();
    return SQLITE_OK;
  } catch (...) {
    return report(message);
  }
}

// For statements that the extension can do without, if `pragma query_only` or an authorizer forbids
// them.
template <class Action>
void unless_forbidden(const Action& action) {
  try {
    action();
  } catch (const Failure& failure) {
    if (failure.code() != SQLITE_AUTH && failure.code() != SQLITE_READONLY) throw;
  }
}

// The format is sqlite3_mprintf()'s: %w for what stands in double quotes, and %Q for a string.
template <class... Arguments>
std::string format(const char* pattern, Arguments... arguments) {
  const std::unique_ptr<char, void (*)(void*)> text(sqlite3_mprintf(pattern, arguments...),
                                                    sqlite3_free);
  if (!text) throw std::bad_alloc();
  return text.get();
}

// Runs one statement, and gives each row to `visit`.
void run(sqlite3* db, const std::string& statement,
         const std::function<void(sqlite3_stmt*)>& visit = {});
// Returns the newest statement that is changing the database, or null.
sqlite3_stmt* running_change(sqlite3* db);
// Returns the first value that the query gives, or 0.
std::int64_t ask(sqlite3* db, const std::string& query);

}  // namespace quire::sqlite
