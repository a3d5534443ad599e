// Files and folders that the user names by a path: scripts, CSV files, exports and the shell's
// history. A database's own files go through FileSystem (base/os/file_system.h) instead.
//
// Where a function takes a `name`, that is what its error message calls the file.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "base/os/descriptor.h"

namespace quire::os {

// Paths and folders

std::string join_path(const std::string& folder, const std::string& name);

// Returns true if the path leads to something. Throws if the system cannot tell.
bool path_exists(const std::string& path);
// Like path_exists(), but returns false if the system cannot tell.
bool is_known_to_exist(const std::string& path);
// Returns true if nothing has that path, not even a broken symbolic link. Returns false if the
// system cannot tell, since a path that may not be looked at could still exist.
bool is_absent(const std::string& path);
// Returns true if the path is unused or names an empty folder. Throws if the system cannot tell.
bool is_absent_or_empty_folder(const std::string& path);

// Returns the names in a folder, except those of symbolic links. Throws if it cannot be listed.
std::vector<std::string> list_folder(const std::string& folder);
// Returns false if the folder could not be removed, as when it has files.
bool remove_empty_folder(const std::string& folder);

// The device and the inode, which tell a folder from all others whatever its path is.
using FolderIdentity = std::pair<std::uint64_t, std::uint64_t>;
// Returns nothing if the working directory cannot be looked at.
std::optional<FolderIdentity> working_directory_identity();

// Reading

struct OpenedInput {
  Descriptor file;
  // If this is false, the file can be read only once, from front to back, with read_some().
  bool allows_read_at = false;
};
// Opens a file, a pipe or a device, or throws. The path "-" means standard input.
OpenedInput open_to_read(const std::string& path, std::string_view name);

// Returns the number of bytes read, which is less than was asked for only at the end of the file.
std::size_t read_at(const Descriptor& file, std::uint64_t offset, MutableBytes into,
                    std::string_view name);
// Waits for some bytes and returns their number, or 0 at the end of the input. `between_tries` runs
// first and again after each signal, and may throw to end the wait.
std::size_t read_some(int descriptor, MutableBytes into, std::string_view name,
                      const std::function<void()>& between_tries);
// Reads the first bytes of a regular file. Returns false if the path leads to anything else, or if
// no byte could be read.
bool read_file_start(const std::string& path, MutableBytes into);

// Writing

// Writes the whole text, waiting as long as that takes, or throws.
void write_all(int descriptor, std::string_view text, std::string_view name = "the output");

// Writes a file that replaces an older one atomically. The bytes go to a temporary file beside it,
// which finish() syncs and renames, so a failure leaves the older file as it was. The new file gets
// the older one's permissions. A device, a pipe or a descriptor such as /dev/fd/3 cannot be
// replaced, and is written directly.
class FileWriter : Immovable {
 public:
  explicit FileWriter(std::string path);
  ~FileWriter();

  void write(std::string_view text) { write_all(file_.number(), text, path_); }
  void finish();

 private:
  std::string path_;       // The path as the user gave it.
  std::string target_;     // The path after symbolic links are followed.
  std::string temporary_;  // This is empty if the file is written directly, or is finished.
  Descriptor file_;
};

// Files that several processes add to

enum class LockedUse : std::uint8_t {
  Read,
  ReadAndAppend,  // A missing file is created, for its owner alone.
};
// Opens a regular file, and waits for an exclusive lock that lasts until the file is closed.
// Returns a closed descriptor if the path leads to anything else, or cannot be opened.
Descriptor open_locked(const std::string& path, LockedUse use);
// Removes all of a file's bytes. Returns false if that fails.
bool truncate_to_empty(const Descriptor& file);

}  // namespace quire::os
