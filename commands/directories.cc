#include "commands/directories.h"

#include "api/state.h"
#include "base/os/path_io.h"
#include "rm/system_tables.h"

namespace quire::commands {

bool has_log(const std::string& folder) {
  return os::is_known_to_exist(os::join_path(folder, rbf::Log::kName));
}

bool lacks_database(const std::string& folder) {
  return os::is_absent(os::join_path(folder, rbf::Log::kName)) &&
         os::is_absent(os::join_path(folder, rm::kTablesFile));
}

void create_database(const std::string& folder, const Options& options, const Database& like) {
  const Snapshot snapshot = like.read();
  rbf::Disk& disk = detail::transaction_behind(snapshot).session().pager().disk();
  rbf::PagerOptions wanted = detail::pager_options(options);
  wanted.permissions = disk.permissions(rbf::Log::kName);
  rm::open_database(os::open_directory(folder, true, disk.permissions(".")), wanted)->close();
}

// The log goes last.
bool remove_database(const std::string& folder, const Options& options) {
  rbf::PagerOptions alone = detail::pager_options(options);
  alone.exclusive = true;
  const std::unique_ptr<rbf::Pager> pager =
      rm::open_database(os::open_directory(folder, false), alone);
  {
    rm::Session session(*pager, rm::Session::Mode::Write);
    rm::drop_user_tables(session);
    rm::drop_system_tables(session);
    session.transaction().commit();
    session.transaction().checkpoint();
  }
  for (const char* file : {rbf::SharedHeader::kName, rbf::Log::kName}) pager->disk().remove(file);
  return os::remove_empty_folder(folder);
}

Database open_without_catalog(const std::string& folder, const Options& options) {
  rbf::PagerOptions wanted = detail::pager_options(options);
  wanted.read_only = true;
  const auto pager = std::make_shared<rbf::Pager>(os::open_directory(folder, false), wanted);
  rm::attach_empty_catalog(*pager);
  return detail::Access::make_database(pager);
}

}  // namespace quire::commands
