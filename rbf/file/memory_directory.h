// A file system in memory, for a database that is never stored.
#pragma once

#include "base/os/file_system.h"

namespace quire::rbf {

// Returns an empty directory that nobody else can open.
std::unique_ptr<os::FileSystem> new_memory_directory();

}  // namespace quire::rbf
