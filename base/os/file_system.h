// The one seam between the engine and the operating system's files.
//
// It is as bare as the system calls behind it: a transfer may be short, and any call may fail with
// EINTR. Retrying and wording errors is Disk's job, so a simulated file system tests that too.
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
  Anonymous,  // A new file with no name, which cannot outlive the process.
  Elsewhere,  // The same, in the system's temporary folder.
};

struct FileStatus {
  std::uint64_t inode = 0;  // Tells this file from any other that exists at the same time.
  bool is_regular = true;   // False for a directory, a pipe, a device or a symbolic link.
};

// The files of one directory.
class FileSystem : Immovable {
 public:
  // Zero or more on success, minus errno on failure.
  using Result = std::int64_t;

  virtual ~FileSystem() = default;

  // The directory as messages should name it.
  virtual std::string path() const = 0;
  // EWOULDBLOCK if someone else is in the way. A forked child shares the lock: it lasts until
  // either process unlocks it, or both have destroyed this object or died.
  virtual Result lock(bool shared) = 0;
  // Locks the file `name` against other machines, which may not see the directory's locks. The
  // result is 0 if no other machine holds it, 1 if this machine and the others only read, and
  // otherwise EWOULDBLOCK. The processes of one machine must call this one at a time. Once it has
  // succeeded, it returns 0.
  virtual Result lock_machine(const std::string& /*name*/, bool /*writes*/) { return 0; }
  // Ends both locks, and removes the marks.
  virtual void unlock() noexcept = 0;
  // The same directory, wherever it is by now, with no share in the lock. Throws if it cannot.
  virtual std::unique_ptr<FileSystem> reopen() = 0;
  // Marks are numbers that an opener of the directory shows to the others. They need no right to
  // write, and any number of openers may set the same one. Those below kFirstPrivateLock last as
  // the lock does; the rest end with the process, whatever children it has.
  static constexpr std::uint64_t kFirstPrivateLock = 16;
  virtual Result set_presence_lock(std::uint64_t lock, bool on) = 0;
  // Any mark from `first` up to `end` that another opener has set, or ENOENT.
  virtual Result find_presence_lock(std::uint64_t first, std::uint64_t end) = 0;
  // How many share the lock and have not set this mark, as far as the system shows them.
  virtual Result count_sharers_without(std::uint64_t lock) = 0;
  // The ids of the processes that have the lock, as far as the system shows them.
  virtual std::vector<std::int64_t> lock_holders() { return {}; }

  virtual Result list(std::vector<std::string>& names) = 0;
  virtual Result status(const std::string& name, FileStatus& status) = 0;
  // Reads a file's permissions. A file system that has none leaves `permissions` unchanged.
  virtual Result permissions(const std::string& name, Permissions& /*permissions*/) {
    FileStatus unused;
    return status(name, unused);
  }

  // Fails if `to` is taken.
  virtual Result rename(const std::string& from, const std::string& to) = 0;
  virtual Result remove(const std::string& name) = 0;
  // Fails as removing or renaming the file would for lack of permission, and changes nothing.
  virtual Result may_remove(const std::string& /*name*/) { return 0; }
  // Makes creations, renames and removals durable.
  virtual Result sync_directory() = 0;

  virtual Result open(const std::string& name, OpenMode mode) = 0;
  // Fails if the name is taken. Without permissions, the umask decides.
  virtual Result create(const std::string& name, const std::optional<Permissions>& permissions) = 0;
  virtual void close(int file) noexcept = 0;
  virtual Result read(int file, std::uint64_t offset, std::span<const MutableBytes> pieces) = 0;
  virtual Result write(int file, std::uint64_t offset, std::span<const Bytes> pieces) = 0;
  virtual Result size(int file) = 0;
  virtual Result resize(int file, std::uint64_t size) = 0;
  // Sets disk space aside for later writes, without changing the file's size.
  virtual Result allocate(int file, std::uint64_t offset, std::uint64_t size) = 0;
  // A hint that a sync is coming, so the disk can start on these bytes.
  virtual void start_sync(int /*file*/, std::uint64_t /*offset*/, std::uint64_t /*size*/) noexcept {
  }
  virtual Result sync(int file) = 0;
  // Memory that all who map the file share. It may outlive the descriptor.
  virtual Result map(int file, std::size_t size, OpenMode mode, std::shared_ptr<void>& memory) = 0;
};

// Whether the result says that this file system does not offer the call at all.
inline bool is_unsupported(FileSystem::Result result) {
  return result == -EINVAL || result == -EOPNOTSUPP || result == -ENOSYS || result == -ENODEV;
}

template <class Call>
FileSystem::Result uninterrupted(const Call& call) {
  FileSystem::Result result = call();
  while (result == -EINTR) result = call();
  return result;
}

// Stops early only at the end of the file or at an error. Returns the count, or minus errno.
inline FileSystem::Result read_fully(FileSystem& system, int file, std::uint64_t offset,
                                     MutableBytes into) {
  for (MutableBytes rest = into; !rest.empty();) {
    const std::size_t done = into.size() - rest.size();
    const FileSystem::Result count =
        uninterrupted([&] { return system.read(file, offset + done, {&rest, 1}); });
    if (count <= 0) return count < 0 ? count : static_cast<FileSystem::Result>(done);
    rest = rest.subspan(static_cast<std::size_t>(count));
  }
  return std::ssize(into);
}

// A descriptor that is needed for a moment.
class ScopedFile : Immovable {
 public:
  ScopedFile(FileSystem& system, const std::function<FileSystem::Result()>& open)
      : system_(system), result_(uninterrupted(open)) {}
  ScopedFile(FileSystem& system, const char* name, OpenMode mode)
      : ScopedFile(system, [&] { return system.open(name, mode); }) {}
  ~ScopedFile() {
    if (result_ >= 0) system_.close(file());
  }

  // Leaves alone whatever it cannot read.
  void read_start(MutableBytes into) const {
    if (error() == 0) read_fully(system_, file(), 0, into);
  }

  int file() const { return static_cast<int>(result_); }
  int error() const { return result_ < 0 ? -file() : 0; }

 private:
  FileSystem& system_;
  FileSystem::Result result_;
};

// The real thing. With `create`, makes the directory and its parents if they are missing. A new
// directory gets the permissions, if there are any.
std::unique_ptr<FileSystem> open_directory(const std::string& path, bool create,
                                           const std::optional<Permissions>& permissions = {});

// Makes the names in a folder durable, where the file system can. `entry` is a file or a folder in
// it. If that fails, errno says why.
bool sync_folder(const std::string& path, const Descriptor& entry);

// How many descriptors one database may keep open, and still leave the host program most of them.
std::size_t descriptor_allowance();

}  // namespace quire::os
