// Files on Linux: what PosixFileSystem and path_io.cc leave to the back end, and sharing between
// processes.
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <cstdio>
#include <filesystem>

#include "base/os/back_end.h"
#include "base/os/linux/file_locks.h"
#include "base/os/linux/machine_lock.h"
#include "base/os/posix_file_system.h"

namespace quire::os {
namespace {

// The presence lock with a given number is a read lock on that byte of the directory.
class LinuxFileSystem final : public PosixFileSystem {
 public:
  using PosixFileSystem::PosixFileSystem;

  std::unique_ptr<FileSystem> reopen() override {
    return std::make_unique<LinuxFileSystem>(path(), directory(), ".");
  }

  // /proc/locks names a file by its device and inode. This takes a lock for a moment, to learn from
  // that lock's own entry how the directory is named there.
  std::vector<std::int64_t> lock_holders() override {
    constexpr std::uint64_t kUnusedByte = kFirstPrivateLock - 2;
    lock_byte(directory(), kUnusedByte, true);
    std::vector<std::int64_t> processes = flock_holders(directory());
    lock_byte(directory(), kUnusedByte, false);
    return processes;
  }

  Result lock_machine(const std::string& name, bool writes) override {
    return machine_lock_.acquire(directory(), name, writes);
  }

  void unlock() noexcept override {
    machine_lock_.release();
    PosixFileSystem::unlock();
    for (const int owner : {private_directory_.number(), directory()}) {
      if (owner >= 0) unlock_bytes(owner);
    }
  }

  Result set_presence_lock(std::uint64_t lock, bool on) override {
    const int owner = descriptor_for(lock);
    return owner < 0 ? -errno : lock_byte(owner, lock, on);
  }

  Result find_presence_lock(std::uint64_t first, std::uint64_t end) override {
    const int owner = descriptor_for(first);
    return owner < 0 ? -errno : find_locked_byte(owner, first, end);
  }

  Result count_sharers_without(std::uint64_t lock) override {
    return count_flocks_without(directory(), lock);
  }

  Result map(int file, std::size_t size, OpenMode mode, std::shared_ptr<void>& memory) override {
    void* start = ::mmap(nullptr, size, mode == OpenMode::Read ? PROT_READ : PROT_READ | PROT_WRITE,
                         MAP_SHARED, file, 0);
    if (start == MAP_FAILED) return -errno;
    memory.reset(start, [size](void* mapped) { ::munmap(mapped, size); });
    return 0;
  }

  Result rename(const std::string& from, const std::string& to) override {
    if (::renameat2(directory(), from.c_str(), directory(), to.c_str(), RENAME_NOREPLACE) == 0)
      return 0;
    if (errno != EINVAL && errno != ENOSYS) return -errno;
    // Some network and FUSE file systems lack RENAME_NOREPLACE.
    if (FileStatus other; status(to, other) == 0) return -EEXIST;
    return result_of(::renameat(directory(), from.c_str(), directory(), to.c_str()));
  }

  Result sync_directory() override { return result_of(::fsync(directory())); }

  Result allocate(int file, std::uint64_t offset, std::uint64_t size) override {
    const Result result = result_of(::fallocate(
        file, FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset), static_cast<off_t>(size)));
    return is_unsupported(result) ? 0 : result;
  }

  void start_sync(int file, std::uint64_t offset, std::uint64_t size) noexcept override {
    ::sync_file_range(file, static_cast<off_t>(offset), static_cast<off_t>(size),
                      SYNC_FILE_RANGE_WRITE);
  }

  Result sync(int file) override { return result_of(back_end::sync_file(file)); }

 private:
  Result open_unnamed() override { return open_file(".", O_TMPFILE | O_RDWR, 0600); }

  // Returns the descriptor that owns this presence lock, or -1 with errno set.
  int descriptor_for(std::uint64_t lock) {
    if (lock < kFirstPrivateLock) return directory();
    return private_directory_.open_once([&] { return open_folder(directory(), "."); });
  }

  PrivateDescriptor private_directory_;  // Owns the presence locks that no child may inherit.
  MachineLock machine_lock_;
};

}  // namespace

std::unique_ptr<FileSystem> back_end::new_file_system(const std::string& path) {
  return std::make_unique<LinuxFileSystem>(path, AT_FDCWD, path.c_str());
}

int back_end::open_placeholder() { return ::open("/", O_PATH | O_CLOEXEC); }

int back_end::open_empty_file() { return ::memfd_create("quire", MFD_CLOEXEC); }

int back_end::sync_file(int descriptor) { return ::fdatasync(descriptor); }

// Linux keeps a process's descriptor links in /proc/PID/fd.
bool back_end::is_descriptor_link(const std::string& path) {
  const std::filesystem::path folder = std::filesystem::path(path).parent_path();
  return folder.filename() == "fd" && folder.string().starts_with("/proc/");
}

std::optional<int> back_end::own_descriptor_of(const std::string& link) {
  if (!link.starts_with(std::filesystem::canonical("/proc/self").string() + '/'))
    return std::nullopt;
  const std::string name = link.substr(link.rfind('/') + 1);
  int number = -1;
  std::from_chars(name.data(), name.data() + name.size(), number);
  return number;
}

// A folder that may be written but not read cannot be opened, so its whole file system is synced.
bool sync_folder(const std::string& path, const Descriptor& entry) {
  const Descriptor folder([&] { return open_folder(AT_FDCWD, path.c_str()); });
  const FileSystem::Result result =
      result_of(folder ? ::fsync(folder.number()) : ::syncfs(entry.number()));
  return result == 0 || is_unsupported(result);
}

bool is_file_system_damage(int number) { return number == EBADMSG || number == EUCLEAN; }

}  // namespace quire::os
