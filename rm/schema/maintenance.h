// The integrity check and the online backup. Both work on the whole database as one session sees
// it, and also cover the files that the course's interfaces made outside any table.
#pragma once

#include "rm/session.h"

namespace quire::rm {

// The course interfaces make paged files, record files and indexes that belong to no table.
std::vector<rbf::FileId> files_outside_catalog(Session& session);
// Opens such a file as what its header says it is.
rbf::FileAccess& open_by_kind(Session& session, rbf::FileId file);

// Verifies every page, every tree, every index against its table, and every constraint. Returns
// one line for each fault.
std::vector<std::string> check(Session& session);

// Copies the database into a new or empty directory. The copy has the same permissions.
void back_up(Session& session, const std::string& directory);
void back_up(Session& session, std::unique_ptr<os::FileSystem> target);

}  // namespace quire::rm
