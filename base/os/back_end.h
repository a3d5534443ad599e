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

// Makes a file's content and size durable. Returns 0, or returns -1 and sets errno.
int sync_file(int descriptor);

// A descriptor link is a path that stands for a file that some process has open, and not for the
// name that it shows. /dev/fd/3 leads to one. The folder of `path` must be in canonical form.
bool is_descriptor_link(const std::string& path);
// Returns the descriptor that such a link names, or -1 if its name is not a number. Returns nothing
// if the link is another process's.
std::optional<int> own_descriptor_of(const std::string& link);

// Hints that this part of a mapping is worth backing with huge pages.
void prefer_huge_pages(MutableBytes memory);

// Returns the name of a process's program, which may have any bytes, or "" if it is unknown.
std::string process_name(std::int64_t id);

}  // namespace quire::os::back_end
