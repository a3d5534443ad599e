// What the shell does to whole directories, for `create database`, `drop database` and the like.
#pragma once

#include "quire.h"

namespace quire::commands {

// Returns true if the folder is known to have a database's log.
bool has_log(const std::string& folder);
// Returns true if the folder has neither a log nor a catalog. With just one it is a damaged
// database.
bool lacks_database(const std::string& folder);

// Makes an empty database, whose folder and files get the permissions that those of `like` have.
void create_database(const std::string& folder, const Options& options, const Database& like);
// Removes only the files that the database's own catalog names. Returns false if the folder is
// left, since it has others.
bool remove_database(const std::string& folder, const Options& options);

// Opens a directory read-only, and takes its catalog's files for record files like any others. A
// student's own RelationManager, on top of Quire's record files, gives its own catalog those names.
Database open_without_catalog(const std::string& folder, const Options& options);

}  // namespace quire::commands
