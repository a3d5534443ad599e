#include "transfer/sqlite/library.h"

#include <sqlite3.h>

#include "base/fail.h"
#include "base/os/shared_library.h"

namespace quire::transfer::sqlite {
namespace {

void* sqlite_library() {
  static void* const kLibrary = os::load_library({"libsqlite3.so.0", "libsqlite3.dylib"});
  if (kLibrary == nullptr)
    fail(ErrorCode::NotFound,
         "SQLite's library is not installed; install it, or import the output of: sqlite3 FILE "
         ".dump");
  return kLibrary;
}

template <class Function>
Function* symbol(const char* name) {
  void* address = os::find_symbol(sqlite_library(), name);
  if (address == nullptr) fail(ErrorCode::NotFound, "SQLite's library has no {}", name);
  return reinterpret_cast<Function*>(address);
}

struct Functions {
  decltype(sqlite3_open_v2)* open_v2 = symbol<decltype(sqlite3_open_v2)>("sqlite3_open_v2");
  decltype(sqlite3_close)* close = symbol<decltype(sqlite3_close)>("sqlite3_close");
  decltype(sqlite3_db_filename)* db_filename =
      symbol<decltype(sqlite3_db_filename)>("sqlite3_db_filename");
  decltype(sqlite3_db_config)* db_config = symbol<decltype(sqlite3_db_config)>("sqlite3_db_config");
  decltype(sqlite3_errmsg)* errmsg = symbol<decltype(sqlite3_errmsg)>("sqlite3_errmsg");
  decltype(sqlite3_busy_timeout)* busy_timeout =
      symbol<decltype(sqlite3_busy_timeout)>("sqlite3_busy_timeout");
  decltype(sqlite3_progress_handler)* progress_handler =
      symbol<decltype(sqlite3_progress_handler)>("sqlite3_progress_handler");
  decltype(sqlite3_set_authorizer)* set_authorizer =
      symbol<decltype(sqlite3_set_authorizer)>("sqlite3_set_authorizer");
  decltype(sqlite3_get_autocommit)* get_autocommit =
      symbol<decltype(sqlite3_get_autocommit)>("sqlite3_get_autocommit");
  decltype(sqlite3_prepare_v2)* prepare_v2 =
      symbol<decltype(sqlite3_prepare_v2)>("sqlite3_prepare_v2");
  decltype(sqlite3_step)* step = symbol<decltype(sqlite3_step)>("sqlite3_step");
  decltype(sqlite3_finalize)* finalize = symbol<decltype(sqlite3_finalize)>("sqlite3_finalize");
  decltype(sqlite3_column_count)* column_count =
      symbol<decltype(sqlite3_column_count)>("sqlite3_column_count");
  decltype(sqlite3_column_type)* column_type =
      symbol<decltype(sqlite3_column_type)>("sqlite3_column_type");
  decltype(sqlite3_column_int64)* column_int64 =
      symbol<decltype(sqlite3_column_int64)>("sqlite3_column_int64");
  decltype(sqlite3_column_double)* column_double =
      symbol<decltype(sqlite3_column_double)>("sqlite3_column_double");
  decltype(sqlite3_column_text)* column_text =
      symbol<decltype(sqlite3_column_text)>("sqlite3_column_text");
  decltype(sqlite3_column_blob)* column_blob =
      symbol<decltype(sqlite3_column_blob)>("sqlite3_column_blob");
  decltype(sqlite3_column_bytes)* column_bytes =
      symbol<decltype(sqlite3_column_bytes)>("sqlite3_column_bytes");
};

const Functions& library() {
  static const Functions kFunctions;
  return kFunctions;
}

// Even a reader makes two files beside a database in WAL mode. If it has no log, nobody has it
// open, and it can be read as a file that never changes.
bool is_idle_in_wal_mode(const std::string& path) {
  constexpr std::size_t kWriteVersion = 18;
  std::array<std::byte, kWriteVersion + 1> header{};
  return os::read_file_start(path, header) && header[kWriteVersion] == std::byte{2} &&
         os::is_absent(path + "-wal");
}

std::string uri_for(const std::string& path) {
  std::string uri = path.starts_with('/') ? "file://" : "file:./";
  for (const char c : path)
    uri += c == '%' || c == '?' || c == '#' ? fmt::format("%{:02X}", static_cast<int>(c))
                                            : std::string(1, c);
  return uri;
}

int authorize(void* /*context*/, int action, const char* /*a*/, const char* /*b*/,
              const char* /*c*/, const char* /*d*/) {
  return action == SQLITE_ATTACH   ? SQLITE_DENY
         : action == SQLITE_PRAGMA ? SQLITE_IGNORE
                                   : SQLITE_OK;
}

Datum value_at(const Functions& sqlite, sqlite3_stmt* row, int column) {
  const int type = sqlite.column_type(row, column);
  if (type == SQLITE_INTEGER) return Datum::of_integer(sqlite.column_int64(row, column));
  if (type == SQLITE_FLOAT) return Datum::of_double(sqlite.column_double(row, column));
  if (type == SQLITE_NULL) return {};
  const void* start =
      type == SQLITE_TEXT ? sqlite.column_text(row, column) : sqlite.column_blob(row, column);
  const auto size = static_cast<std::size_t>(sqlite.column_bytes(row, column));
  if (start == nullptr && (type == SQLITE_TEXT || size > 0)) throw std::bad_alloc();
  return {type == SQLITE_TEXT ? Kind::Text : Kind::Blob,
          Bytes(static_cast<const std::byte*>(start), size)};
}

}  // namespace

Connection::Connection(const std::string& path, Tick tick)
    : tick_(std::move(tick)), db_(nullptr, library().close) {
  constexpr int kWaitMs = 5000;
  constexpr int kStepsPerTick = 100'000;
  const Functions& sqlite = library();
  ::sqlite3* db = nullptr;
  const auto open = [&](const std::string& uri) {
    const int mode = path.empty() ? SQLITE_OPEN_READWRITE : SQLITE_OPEN_READONLY;
    const int status =
        sqlite.open_v2(uri.c_str(), &db, SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_URI | mode, nullptr);
    db_.reset(db);
    if (status != SQLITE_OK) refuse(status);
  };
  open(path.empty() ? "" : uri_for(path));
  // The log lies beside the file itself, which SQLite has found by following any symbolic links.
  if (!path.empty() && is_idle_in_wal_mode(sqlite.db_filename(db, "main")))
    open(uri_for(path) + "?immutable=1");
  sqlite.db_config(db, SQLITE_DBCONFIG_DEFENSIVE, 1, nullptr);
  sqlite.db_config(db, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, nullptr);
  sqlite.busy_timeout(db, kWaitMs);
  sqlite.progress_handler(db, kStepsPerTick, on_progress, this);
  run("pragma cell_size_check = on");
  sqlite.set_authorizer(db, authorize, nullptr);
}

int Connection::on_progress(void* connection) noexcept {
  auto& self = *static_cast<Connection*>(connection);
  try {
    self.tick_();
    return 0;
  } catch (...) {
    self.cancellation_ = std::current_exception();
    return 1;
  }
}

void Connection::refuse(int status) const {
  if (cancellation_) std::rethrow_exception(cancellation_);
  fail(status == SQLITE_BUSY ? ErrorCode::InUse : ErrorCode::Invalid, "SQLite says: {}",
       library().errmsg(db_.get()));
}

bool Connection::is_in_transaction() const { return library().get_autocommit(db_.get()) == 0; }

void Connection::run(std::string_view statement, const std::function<void(Datums)>& visit) {
  const Functions& sqlite = library();
  sqlite3_stmt* compiled = nullptr;
  int status = sqlite.prepare_v2(db_.get(), statement.data(), static_cast<int>(statement.size()),
                                 &compiled, nullptr);
  const std::unique_ptr<sqlite3_stmt, decltype(sqlite.finalize)> owner(compiled, sqlite.finalize);
  if (status != SQLITE_OK) refuse(status);
  if (compiled == nullptr) return;
  std::vector<Datum> row(static_cast<std::size_t>(sqlite.column_count(compiled)));
  while ((status = sqlite.step(compiled)) == SQLITE_ROW) {
    for (std::size_t i = 0; i < row.size(); ++i)
      row[i] = value_at(sqlite, compiled, static_cast<int>(i));
    if (visit) visit(row);
  }
  if (status != SQLITE_DONE) refuse(status);
}

}  // namespace quire::transfer::sqlite
