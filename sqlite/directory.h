// One database as one SQLite connection has it, for all the tables in it.
//
// SQLite tells each table by itself of a transaction and its savepoints. So all these calls may
// come several times, and only the first counts.
#pragma once

#include <map>

#include "sqlite/written_rows.h"

namespace quire::sqlite {

class Directory;

// SQLite's queries go on after a commit or a rollback. One that was reading the transaction then
// moves to a new snapshot.
class Reader {
 public:
  Reader(Directory& directory, std::shared_ptr<const Snapshot> snapshot);
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;
  virtual ~Reader();

 protected:
  friend class Directory;
  virtual void leave() = 0;
  virtual void enter(std::shared_ptr<const Snapshot> snapshot) = 0;

  Directory& directory_;
  std::shared_ptr<const Snapshot> snapshot_;
  bool is_moving_ = false;
};

class Directory {
 public:
  // It must hold a database already.
  Directory(sqlite3* db, std::string path);

  // What to read: the transaction, or else the snapshot that some cursor still has, or a new one.
  std::shared_ptr<const Snapshot> view();
  // Returns the write transaction, and begins one if none is open. Throws if a snapshot is still
  // being read and is no longer the latest, since the change may rest on what was read.
  Transaction& transaction();
  bool is_writing() const { return transaction_ != nullptr; }
  // These are the two phases of a commit. Only the first can fail.
  void prepare_commit();
  void end(bool commits) noexcept;

  // SQLite numbers its savepoints from 0, and -1 is the start of the transaction.
  void set_savepoint(int level);
  void roll_back_to(int level);
  void release(int level);

  // All of SQLite's names for the table share the result, and nothing else owns it.
  std::shared_ptr<WrittenRows> written_rows(std::string table);

 private:
  friend class Reader;
  Database& database();
  void open_for_writing();
  Transaction wait_for_write_lock();
  void detach_readers() noexcept;
  void forget_written_rows() noexcept;

  sqlite3* db_;
  std::string path_;
  std::optional<Database> database_;
  bool is_writable_ = false;
  bool is_prepared_ = false;
  std::weak_ptr<const Snapshot> snapshot_;
  std::shared_ptr<Transaction> transaction_;
  std::vector<Reader*> readers_;
  std::map<std::string, std::weak_ptr<WrittenRows>> written_rows_;  // By name, in lower case.
  int top_ = -1;  // The innermost savepoint, which may be older than the transaction.
};

}  // namespace quire::sqlite
