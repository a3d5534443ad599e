#include "sqlite/connection.h"

#include <algorithm>

namespace quire::sqlite {

std::weak_ptr<Directory>& Connection::entry_for(const std::string& path) {
  return directories_[std::filesystem::weakly_canonical(std::filesystem::absolute(path) / "")];
}

std::shared_ptr<Directory> Connection::open(const std::string& path) {
  std::weak_ptr<Directory>& known = entry_for(path);
  std::shared_ptr<Directory> directory = known.lock();
  if (!directory)
    known = directory = std::make_shared<Directory>(db_, std::filesystem::absolute(path));
  return directory;
}

// It shows a system table, since that is always there.
void Connection::create_stand_in(const std::string& path) {
  unless_forbidden([&] {
    run(db_, format("create virtual table if not exists temp.%s using quire(%Q, Tables)", kStandIn,
                    std::filesystem::absolute(path).c_str()));
  });
}

void Connection::keep(const std::shared_ptr<const Snapshot>& snapshot,
                      const std::string& temporary_table) {
  if (sqlite3_get_autocommit(db_) != 0 || is_only_enlisting_ ||
      std::ranges::count(kept_, snapshot) > 0)
    return;
  if (enlisted_tables_ == 0) {
    const std::unique_ptr<bool, void (*)(bool*)> enlisting(&is_only_enlisting_,
                                                           [](bool* flag) { *flag = false; });
    is_only_enlisting_ = true;
    unless_forbidden([&] {
      const char* name = temporary_table.c_str();
      // The stand-in is missing if it could not be created.
      if (temporary_table != kStandIn ||
          ask(db_, format("select count(*) from sqlite_temp_master where name = %Q", name)) > 0)
        run(db_, format(R"(delete from temp."%w" where 0)", name));
    });
  }
  if (enlisted_tables_ > 0) kept_.push_back(snapshot);
}

void Connection::note_table_left() noexcept {
  if (--enlisted_tables_ == 0) kept_.clear();
}

void Connection::while_recreating_tables(const std::function<void()>& action) {
  note_table_enlisted();
  const std::unique_ptr<Connection, void (*)(Connection*)> recreating(
      this, [](Connection* self) { self->note_table_left(); });
  action();
}

}  // namespace quire::sqlite
