#include "sqlite/directory.h"

#include "sqlite/file_locks.h"

namespace quire::sqlite {
namespace {

template <class Action>
bool succeeds(const Action& action) noexcept {
  try {
    action();
    return true;
  } catch (...) {
    return false;
  }
}

// The cache is as large as SQLite's, if that is more than the usual.
Options options_for(sqlite3* db, Options options) {
  const std::int64_t size = ask(db, "pragma cache_size");
  const std::int64_t bytes = size * (size < 0 ? -1024 : ask(db, "pragma page_size"));
  options.cache_size = std::max(options.cache_size, static_cast<std::size_t>(bytes));
  return options;
}

}  // namespace

Reader::Reader(Directory& directory, std::shared_ptr<const Snapshot> snapshot)
    : directory_(directory), snapshot_(std::move(snapshot)) {
  directory_.readers_.push_back(this);
}

Reader::~Reader() { std::erase(directory_.readers_, this); }

Directory::Directory(sqlite3* db, std::string path) : db_(db), path_(std::move(path)) {
  database();  // To open it for writing first would create it.
  try {
    open_for_writing();
  } catch (const Error& error) {
    // There is a writer that does not share, or no permission. A change will try again, and say so.
    if (error.code() != ErrorCode::InUse && error.code() != ErrorCode::Io) throw;
  }
}

Database& Directory::database() {
  if (!database_) return database_.emplace(path_, options_for(db_, {.read_only = true}));
  return *database_;
}

// Where processes cannot share memory, this connection's own reader would keep the writer out.
void Directory::open_for_writing() {
  if (snapshot_.expired()) database_.reset();
  database_ = Database(path_, options_for(db_, {.shared = true}));
  is_writable_ = true;
}

std::shared_ptr<const Snapshot> Directory::view() {
  if (transaction_) return transaction_;
  std::shared_ptr<const Snapshot> snapshot = snapshot_.lock();
  if (!snapshot) snapshot_ = snapshot = std::make_shared<const Snapshot>(database().read());
  return snapshot;
}

Transaction Directory::wait_for_write_lock() {
  constexpr std::chrono::milliseconds kUsualTimeout{5000};
  std::optional<Transaction> begun = database().try_write({});
  if (!begun) {
    const std::chrono::milliseconds timeout(ask(db_, "pragma busy_timeout"));
    begun = database().try_write(timeout.count() > 0 ? timeout : kUsualTimeout);
  }
  if (begun) return std::move(*begun);
  throw Failure(SQLITE_BUSY,
                "the database " + path_ +
                    " is in use, by a transaction that did not end within the busy timeout" +
                    detail::name_writer(database()));
}

Transaction& Directory::transaction() {
  if (is_prepared_)
    throw Failure(SQLITE_ERROR, "a commit to " + path_ + " has begun; commit again, or roll back");
  if (transaction_) return *transaction_;
  if (!is_writable_) open_for_writing();
  Transaction begun = wait_for_write_lock();
  const std::shared_ptr<const Snapshot> read = snapshot_.lock();
  if (read && !detail::start_from_same_commit(*read, begun))
    throw Failure(SQLITE_BUSY_SNAPSHOT,
                  "the database " + path_ +
                      " is locked: it has changed since this connection began to read it; finish "
                      "the open queries, roll back, and try again");
  for (int level = -1; level <= top_; ++level) begun.savepoint(std::to_string(level));
  snapshot_.reset();
  transaction_ = std::make_shared<Transaction>(std::move(begun));
  return *transaction_;
}

// A reader must list the rest of its rows while the transaction still has them. One that fails to
// move stays with the transaction that has ended, and says so at its next step.
void Directory::detach_readers() noexcept {
  for (Reader* reader : readers_) {
    if (!reader->is_moving_)
      reader->is_moving_ = reader->snapshot_ == transaction_ && succeeds([&] { reader->leave(); });
  }
}

void Directory::prepare_commit() {
  if (!transaction_ || is_prepared_) return;
  // SQLite takes these locks after this call. If it had to give up, it would not say so.
  lock_files_for_commit(db_);
  detach_readers();
  detail::prepare_commit(*transaction_);
  is_prepared_ = true;
}

void Directory::end(bool commits) noexcept {
  top_ = -1;
  if (!transaction_) return;
  forget_written_rows();
  detach_readers();
  const std::shared_ptr<Transaction> ending = std::exchange(transaction_, nullptr);
  if (std::exchange(is_prepared_, false) && commits) succeeds([&] { ending->commit(); });
  ending->rollback();
  for (Reader* reader : readers_) {
    if (std::exchange(reader->is_moving_, false)) succeeds([&] { reader->enter(view()); });
  }
}

// A directory that joins late has none of the outer ones, which for it are all the same.
void Directory::set_savepoint(int level) {
  for (; top_ < level; ++top_) {
    if (transaction_) transaction().savepoint(std::to_string(top_ + 1));
  }
}

void Directory::roll_back_to(int level) {
  if (level > top_) return;
  top_ = level;
  forget_written_rows();
  if (transaction_) transaction().rollback_to(std::to_string(level));
}

void Directory::release(int level) {
  if (level > top_ || level < 0) return;
  top_ = level - 1;
  if (transaction_) transaction().release(std::to_string(level));
}

std::shared_ptr<WrittenRows> Directory::written_rows(std::string table) {
  for (char& c : table) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  std::weak_ptr<WrittenRows>& known = written_rows_[table];
  std::shared_ptr<WrittenRows> rows = known.lock();
  if (!rows) known = rows = std::make_shared<WrittenRows>(db_);
  return rows;
}

void Directory::forget_written_rows() noexcept {
  for (const auto& [table, known] : written_rows_) {
    if (const std::shared_ptr<WrittenRows> rows = known.lock()) rows->clear();
  }
}

}  // namespace quire::sqlite
