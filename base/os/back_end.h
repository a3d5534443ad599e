// The steps that the portable code in base/os/ leaves to a back end, such as base/os/linux/.
// Nothing outside base/os/ includes this header. README.md lists all that a back end supplies.
#pragma once

#include "base/os/file_system.h"

namespace quire::os::back_end {

// Opens an existing directory, or throws.
std::unique_ptr<FileSystem> new_file_system(const std::string& path);

// Opens a descriptor that only occupies its number: writes to it fail, as they do on a closed one.
// Returns -1 and sets errno on failure.
int open_placeholder();
// Opens a new, empty file that has no name and can be locked with fcntl(). Returns -1 and sets
// errno on failure.
int open_empty_file();

// Hints that this part of a mapping is worth backing with huge pages.
void prefer_huge_pages(MutableBytes memory);

// Returns the name of a process's program, which may have any bytes, or "" if it is unknown.
std::string process_name(std::int64_t id);

}  // namespace quire::os::back_end
