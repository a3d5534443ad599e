// A directory in memory, for a database that is never stored. The engine above it runs unchanged.
#pragma once

#include "base/os/file_system.h"

namespace quire::rbf {

// Returns an empty directory that nobody else can open. Its files end with the object.
std::unique_ptr<os::FileSystem> new_memory_directory();

}  // namespace quire::rbf
