#include "sqlite/calls.h"

namespace quire::sqlite {
namespace {

int code_for(ErrorCode code) {
  switch (code) {
    case ErrorCode::Io: return SQLITE_IOERR;
    case ErrorCode::Damaged: return SQLITE_CORRUPT_VTAB;
    case ErrorCode::NewerFormat: return SQLITE_CANTOPEN;
    case ErrorCode::InUse: return SQLITE_BUSY;
    case ErrorCode::ReadOnly: return SQLITE_READONLY;
    case ErrorCode::WrongType: return SQLITE_MISMATCH;
    case ErrorCode::Constraint: return SQLITE_CONSTRAINT;
    case ErrorCode::Limit: return SQLITE_TOOBIG;
    case ErrorCode::OutOfMemory: return SQLITE_NOMEM;
    default: return SQLITE_ERROR;
  }
}

}  // namespace

int report(char*& message) noexcept {
  const auto with = [&](int code, const char* text) {
    sqlite3_free(std::exchange(message, sqlite3_mprintf("%s", text)));
    return code;
  };
  try {
    throw;
  } catch (const Failure& failure) {
    return with(failure.code(), failure.what());
  } catch (const Error& error) {
    return with(code_for(error.code()), error.what());
  } catch (const std::bad_alloc&) {
    return SQLITE_NOMEM;
  } catch (const std::exception& error) {
    return with(SQLITE_ERROR, error.what());
  } catch (...) {
    return SQLITE_INTERNAL;
  }
}

void run(sqlite3* db, const std::string& statement,
         const std::function<void(sqlite3_stmt*)>& visit) {
  sqlite3_stmt* prepared = nullptr;
  int status = sqlite3_prepare_v2(db, statement.c_str(), -1, &prepared, nullptr);
  const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> owner(prepared, sqlite3_finalize);
  while (prepared != nullptr && (status = sqlite3_step(prepared)) == SQLITE_ROW) {
    if (visit) visit(prepared);
  }
  if (status != SQLITE_DONE) throw Failure(status, sqlite3_errmsg(db));
}

sqlite3_stmt* running_change(sqlite3* db) {
  sqlite3_stmt* each = nullptr;
  while ((each = sqlite3_next_stmt(db, each)) != nullptr) {
    if (sqlite3_stmt_busy(each) != 0 && sqlite3_stmt_readonly(each) == 0) break;
  }
  return each;
}

std::int64_t ask(sqlite3* db, const std::string& query) {
  std::int64_t answer = 0;
  run(db, query, [&](sqlite3_stmt* row) { answer = sqlite3_column_int64(row, 0); });
  return answer;
}

}  // namespace quire::sqlite
