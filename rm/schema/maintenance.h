// Work on the database as a whole, as one session sees it.
#pragma once

#include "rm/session.h"

namespace quire::rm {

// Both of these also cover the files that the course interfaces made outside any table.

// Verifies every page, every tree, every index against its table, and every foreign key. One line
// for each fault.
std::vector<std::string> check(Session& session);

// Copies the database into a new or empty directory. The copy has the same permissions.
void back_up(Session& session, const std::string& directory);
void back_up(Session& session, std::unique_ptr<os::FileSystem> target);

}  // namespace quire::rm
