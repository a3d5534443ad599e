// FileSystem is the interface through which the engine reaches the files of one directory. The
// operating system implements it, and so do a directory in memory and the tests' simulated disk.
//
// The interface is as bare as the system calls behind it: a read or write may transfer fewer bytes
// than were asked for, and any call may fail with EINTR. Retrying calls and wording errors is the
// job of rbf::Disk, so a simulated file system tests that code too.
#pragma once

#include <cerrno>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "base/os/descriptor.h"
#include "base/os/permissions.h"

namespace quire::os {

enum class OpenMode : std::uint8_t {
  Read,
  Write,
  Unnamed,          // A new file on the directory's disk. It cannot outlive the process.
  UnnamedInTmpdir,  // A new file in the system's temporary folder, which is as short-lived.
};

struct FileStatus {
  std::uint64_t inode = 0;  // No other file that exists at the same time has this number.
  bool is_regular = true;   // False for a directory, a pipe, a device or a symbolic link.
};

// Each FileSystem object is one "opener" of its directory, and has locks of its own. Any thread may
// call any method, so an implementation must be thread-safe.
class FileSystem : Immovable {
 public:
  // A result is zero or more on success, and minus errno on failure.
  using Result = std::int64_t;

  virtual ~FileSystem() = default;

  // Returns the directory's path, for messages.
  virtual std::string path() const = 0;
  // Returns a new opener of the same directory, even if that has been moved. The new opener holds
  // no locks. Throws on failure.
  virtual std::unique_ptr<FileSystem> reopen() = 0;

  // The directory lock

  // Takes a shared or exclusive lock on the directory, or fails with EWOULDBLOCK if another opener
  // is in the way. A forked child shares the lock, which lasts until either process unlocks it, or
  // both have destroyed this object or died.
  virtual Result lock(bool shared) = 0;
  // Returns the ids of the processes that hold the directory lock, as far as the system shows them.
  virtual std::vector<std::int64_t> lock_holders() { return {}; }
  // Locks the file `name` against other machines, which may not see the directory lock. It fails
  // with EWOULDBLOCK if another machine holds the file and either of the two writes. Otherwise it
  // returns 1 if other machines read the file, and 0 if none does. Once the lock is held, a further
  // call checks nothing and returns 0. The processes of one machine must call it one at a time.
  virtual Result lock_machine(const std::string& /*name*/, bool /*writes*/) { return 0; }
  // Releases the directory lock, the machine lock and all presence locks.
  virtual void unlock() noexcept = 0;

  // Sharing between processes
  //
  // A presence lock is a number that one opener shows to the others, to say "I am here, in this
  // role". Any number of openers may set the same one, and none needs the right to write. Those
  // below kFirstPrivateLock last as long as the directory lock does. The rest end with the process,
  // whatever children it has.
  //
  // A file system overrides all four of these methods, or none. With none, the engine allows one
  // writing process or any number of reading ones.
  static constexpr std::uint64_t kFirstPrivateLock = 16;
  virtual Result set_presence_lock(std::uint64_t /*lock*/, bool /*on*/) { return 0; }
  // Returns any presence lock in [first, end) that another opener has set, or fails with ENOENT.
  virtual Result find_presence_lock(std::uint64_t /*first*/, std::uint64_t /*end*/) {
    return -ENOENT;
  }
  // Counts the openers that share the directory lock and have not set this presence lock, as far as
  // the system shows them.
  virtual Result count_sharers_without(std::uint64_t /*lock*/) { return 0; }
  // Maps the start of a file as memory that all who map it share. The memory stays valid after the
  // file is closed.
  virtual Result map(int /*file*/, std::size_t /*size*/, OpenMode /*mode*/,
                     std::shared_ptr<void>& /*memory*/) {
    return -ENODEV;
  }

  // Names

  virtual Result list(std::vector<std::string>& names) = 0;
  virtual Result status(const std::string& name, FileStatus& status) = 0;
  // Reads a file's permissions. A file system that has none leaves `permissions` unchanged.
  virtual Result permissions(const std::string& name, Permissions& /*permissions*/) {
    FileStatus unused;
    return status(name, unused);
  }
  // Renames a file, or fails with EEXIST if `to` is taken.
  virtual Result rename(const std::string& from, const std::string& to) = 0;
  virtual Result remove(const std::string& name) = 0;
  // Fails as removing or renaming the file would for lack of permission, and changes nothing.
  virtual Result may_remove(const std::string& /*name*/) { return 0; }
  // Makes creations, renames and removals durable.
  virtual Result sync_directory() = 0;

  // Open files

  // Returns the number that the other methods take as `file`. The unnamed modes ignore `name`.
  virtual Result open(const std::string& name, OpenMode mode) = 0;
  // Creates and opens a file, or fails if the name is taken. Without permissions, the umask
  // decides.
  virtual Result create(const std::string& name, const std::optional<Permissions>& permissions) = 0;
  virtual void close(int file) noexcept = 0;
  // Reading and writing treat the pieces as one run of bytes, and return how many were transferred.
  virtual Result read(int file, std::uint64_t offset, std::span<const MutableBytes> pieces) = 0;
  virtual Result write(int file, std::uint64_t offset, std::span<const Bytes> pieces) = 0;
  virtual Result size(int file) = 0;
  virtual Result resize(int file, std::uint64_t size) = 0;
  // Sets disk space aside for later writes, without changing the file's size. A file system that
  // cannot do so succeeds, and leaves the writes to find out whether there is room.
  virtual Result allocate(int /*file*/, std::uint64_t /*offset*/, std::uint64_t /*size*/) {
    return 0;
  }
  // Hints that a sync is coming, so that the disk can start on these bytes.
  virtual void start_sync(int /*file*/, std::uint64_t /*offset*/, std::uint64_t /*size*/) noexcept {
  }
  // Makes the file's content and size durable.
  virtual Result sync(int file) = 0;
};

// Returns true if the result says that this file system does not offer the call at all.
inline bool is_unsupported(FileSystem::Result result) {
  return result == -EINVAL || result == -EOPNOTSUPP || result == -ENOSYS || result == -ENODEV;
}

// Returns true if this errno says that a file system found its own checksums or structures wrong.
bool is_file_system_damage(int number);

// Repeats the call for as long as a signal interrupts it.
template <class Call>
FileSystem::Result uninterrupted(const Call& call) {
  FileSystem::Result result = call();
  while (result == -EINTR) result = call();
  return result;
}

// Reads until `into` is full or the file ends. Returns the number of bytes, or minus errno.
FileSystem::Result read_fully(FileSystem& system, int file, std::uint64_t offset,
                              MutableBytes into);

// A file of a FileSystem that is open for the lifetime of this object, unless opening it failed.
class ScopedFile : Immovable {
 public:
  ScopedFile(FileSystem& system, const std::function<FileSystem::Result()>& open)
      : system_(system), result_(uninterrupted(open)) {}
  ScopedFile(FileSystem& system, const char* name, OpenMode mode)
      : ScopedFile(system, [&] { return system.open(name, mode); }) {}
  ~ScopedFile() {
    if (result_ >= 0) system_.close(file());
  }

  // Reads the file's first bytes. Any part of `into` that cannot be read is left unchanged.
  void read_start(MutableBytes into) const {
    if (error() == 0) read_fully(system_, file(), 0, into);
  }

  int file() const { return static_cast<int>(result_); }
  // Returns the errno of the open, or 0 if it succeeded.
  int error() const { return result_ < 0 ? -file() : 0; }

 private:
  FileSystem& system_;
  FileSystem::Result result_;
};

// Opens a directory of the operating system, or throws. With `create`, it first makes the directory
// and its parents if they are missing. A new directory gets the permissions, if there are any.
std::unique_ptr<FileSystem> open_directory(const std::string& path, bool create,
                                           const std::optional<Permissions>& permissions = {});

// Makes the names in the folder at `path` durable, where the file system can. `entry` must be a
// file or a folder in it. Returns false and sets errno on failure.
bool sync_folder(const std::string& path, const Descriptor& entry);

// Returns how many descriptors one database may keep open, and still leave the host program most of
// the process's limit.
std::size_t descriptor_allowance();

}  // namespace quire::os
