// What all the tables of one SQLite connection share: their directories, and the snapshots that
// its transaction has read.
//
// Those snapshots must last just as long as the transaction. SQLite reports its end only to the
// virtual tables that are enlisted in it, which a table is once a statement may change it. So the
// first read enlists a table, by a delete of no rows. That table is a temporary one, since any
// other would have SQLite lock its file for writing.
#pragma once

#include "sqlite/directory.h"

namespace quire::sqlite {

class Connection {
 public:
  // The temporary table that is enlisted in place of those that a file remembers.
  static constexpr const char* kStandIn = "quire_transaction";

  explicit Connection(sqlite3* db) : db_(db) {}

  sqlite3* db() const { return db_; }
  std::shared_ptr<Directory> open(const std::string& path);
  bool is_open(const std::string& path) { return !entry_for(path).expired(); }

  // Call this while a statement is being prepared. Later it would abort that statement.
  void create_stand_in(const std::string& path);
  // Keeps the snapshot to the end of the transaction, if one is open.
  void keep(const std::shared_ptr<const Snapshot>& snapshot, const std::string& temporary_table);
  // True during the delete of no rows.
  bool is_only_enlisting() const { return is_only_enlisting_; }

  // The snapshots are released when the last enlisted table leaves, at the transaction's end.
  void note_table_enlisted() { ++enlisted_tables_; }
  void note_table_left() noexcept;
  // Returns true if dropping an enlisted table would release the snapshots too early.
  bool needs_every_enlisted_table() const { return enlisted_tables_ == 1 && !kept_.empty(); }
  // Keeps the snapshots alive while `action` drops tables and creates them again.
  void while_recreating_tables(const std::function<void()>& action);

 private:
  std::weak_ptr<Directory>& entry_for(const std::string& path);

  sqlite3* db_;
  std::map<std::string, std::weak_ptr<Directory>> directories_;
  std::vector<std::shared_ptr<const Snapshot>> kept_;
  int enlisted_tables_ = 0;
  bool is_only_enlisting_ = false;
};

}  // namespace quire::sqlite
