// What all the tables of one SQLite connection share: their directories, and the snapshots that
// its transaction has read.
//
// Those snapshots must last just as long as the transaction. SQLite reports its end only to the
// virtual tables that have joined it, which a table does when a statement may change it. So the
// first read makes a table join, by a delete of no rows. That table is a temporary one, since any
// other would have SQLite lock its file for writing.
#pragma once

#include "sqlite/directory.h"

namespace quire::sqlite {

class Connection {
 public:
  // The temporary table that joins in place of those that a file remembers.
  static constexpr const char* kStandIn = "quire_transaction";

  explicit Connection(sqlite3* db) : db_(db) {}

  sqlite3* db() const { return db_; }
  std::shared_ptr<Directory> open(const std::string& path);
  bool is_open(const std::string& path) { return !slot_of(path).expired(); }

  // Call this while a statement is being prepared. Later it would abort that statement.
  void create_stand_in(const std::string& path);
  // Keeps the snapshot to the end of the transaction, if one is open.
  void keep(const std::shared_ptr<const Snapshot>& snapshot, const std::string& temporary_table);
  // True during the delete of no rows.
  bool is_only_joining() const { return is_only_joining_; }

  // The snapshots go when the last table leaves, at the transaction's end or by being dropped.
  void note_table_joined() { ++joined_tables_; }
  void note_table_left() noexcept;
  // Keeps them while `replace` drops tables and creates them again.
  void replace_tables(const std::function<void()>& replace);

 private:
  std::weak_ptr<Directory>& slot_of(const std::string& path);

  sqlite3* db_;
  std::map<std::string, std::weak_ptr<Directory>> directories_;
  std::vector<std::shared_ptr<const Snapshot>> kept_;
  int joined_tables_ = 0;
  bool is_only_joining_ = false;
};

}  // namespace quire::sqlite
