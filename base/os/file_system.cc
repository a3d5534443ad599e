#include "base/os/file_system.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>

#include "base/fail.h"
#include "base/os/linux/file_locks.h"
#include "base/os/linux/machine_lock.h"

namespace quire::os {
namespace {

using Result = FileSystem::Result;

constexpr int kFolderFlags = O_RDONLY | O_DIRECTORY | O_CLOEXEC;

Result result_of(std::int64_t returned) { return returned < 0 ? -errno : returned; }

Descriptor open_folder(int base, const char* path) {
  return Descriptor([&] { return ::openat(base, path, kFolderFlags); });
}

Permissions with_mode(Permissions permissions, mode_t more) {
  permissions.mode |= more;
  return permissions;
}

template <class One, class Many, class Piece>
Result transfer(One one, Many many, int file, std::uint64_t offset, std::span<const Piece> pieces) {
  const auto at = static_cast<off_t>(offset);
  if (pieces.size() == 1) return result_of(one(file, pieces[0].data(), pieces[0].size(), at));
  std::array<iovec, 256> vector;
  const std::size_t count = std::min(pieces.size(), vector.size());
  for (std::size_t i = 0; i < count; ++i)
    vector[i] = {const_cast<std::byte*>(pieces[i].data()), pieces[i].size()};
  return result_of(many(file, vector.data(), static_cast<int>(count), at));
}

// Works through a descriptor of the directory, so a later chdir changes nothing.
class PosixFileSystem final : public FileSystem {
 public:
  PosixFileSystem(std::string path, int base, const char* relative)
      : path_(std::move(path)), directory_(open_folder(base, relative)) {
    if (directory_) return;
    const int number = errno;
    const SystemError error(number, "open the database directory " + path_);
    if (number == ENOENT) throw Error(ErrorCode::NotFound, error.what());
    throw SystemError(error);
  }

  std::string path() const override { return path_; }

  Result lock(bool shared) override {
    return result_of(::flock(directory_.number(), (shared ? LOCK_SH : LOCK_EX) | LOCK_NB));
  }

  Result lock_machine(const std::string& name, bool writes) override {
    return machine_lock_.acquire(directory_.number(), name, writes);
  }

  void unlock() noexcept override {
    machine_lock_.release();
    ::flock(directory_.number(), LOCK_UN);
    for (const int owner : {private_.number(), directory_.number()}) {
      if (owner >= 0) unlock_bytes(owner);
    }
  }

  // A mark is a read lock on that byte of the directory.
  Result set_presence_lock(std::uint64_t lock, bool on) override {
    const int owner = owner_of(lock);
    return owner < 0 ? -errno : lock_byte(owner, lock, on);
  }

  Result find_presence_lock(std::uint64_t first, std::uint64_t end) override {
    const int owner = owner_of(first);
    return owner < 0 ? -errno : find_locked_byte(owner, first, end);
  }

  Result count_sharers_without(std::uint64_t lock) override {
    return count_flocks_without(directory_, lock);
  }

  // /proc/locks names a file by its device and inode. This takes a lock for a moment, to learn from
  // that lock's own entry how the directory is named there.
  std::vector<std::int64_t> lock_holders() override {
    constexpr std::uint64_t kUnusedByte = kFirstPrivateLock - 2;
    lock_byte(directory_.number(), kUnusedByte, true);
    std::vector<std::int64_t> processes = flock_holders(directory_);
    lock_byte(directory_.number(), kUnusedByte, false);
    return processes;
  }

  std::unique_ptr<FileSystem> reopen() override {
    return std::make_unique<PosixFileSystem>(path_, directory_.number(), ".");
  }

  Result list(std::vector<std::string>& names) override {
    Descriptor own = open_folder(directory_.number(), ".");
    if (!own) return -errno;
    const std::unique_ptr<DIR, int (*)(DIR*)> stream(::fdopendir(own.number()), ::closedir);
    if (!stream) return -ENOMEM;
    own.release();
    while (true) {
      errno = 0;
      const dirent* entry = ::readdir(stream.get());
      if (entry == nullptr) return -errno;
      const std::string_view name = entry->d_name;
      if (name != "." && name != "..") names.emplace_back(name);
    }
  }

  Result status(const std::string& name, FileStatus& status) override {
    struct stat found{};
    if (::fstatat(directory_.number(), name.c_str(), &found, AT_SYMLINK_NOFOLLOW) != 0)
      return -errno;
    status.is_regular = S_ISREG(found.st_mode);
    if (S_ISLNK(found.st_mode) && ::fstatat(directory_.number(), name.c_str(), &found, 0) != 0)
      return -errno;
    status.inode = found.st_ino;
    return 0;
  }

  Result permissions(const std::string& name, Permissions& permissions) override {
    const ScopedFile file(*this, name.c_str(), OpenMode::Read);
    if (file.error() != 0) return -file.error();
    std::optional<Permissions> found = Permissions::of(file.file());
    if (!found) return -errno;
    permissions = std::move(*found);
    return 0;
  }

  Result rename(const std::string& from, const std::string& to) override {
    if (::renameat2(directory_.number(), from.c_str(), directory_.number(), to.c_str(),
                    RENAME_NOREPLACE) == 0)
      return 0;
    if (errno != EINVAL && errno != ENOSYS) return -errno;
    // Some network and FUSE file systems lack the flag.
    if (FileStatus other; status(to, other) == 0) return -EEXIST;
    return result_of(
        ::renameat(directory_.number(), from.c_str(), directory_.number(), to.c_str()));
  }

  Result remove(const std::string& name) override {
    return result_of(::unlinkat(directory_.number(), name.c_str(), 0));
  }

  Result may_remove(const std::string& name) override {
    if (::faccessat(directory_.number(), ".", W_OK, AT_EACCESS) != 0 && errno == EACCES)
      return -EACCES;
    struct stat folder{};
    struct stat file{};
    if (::fstat(directory_.number(), &folder) != 0 ||
        ::fstatat(directory_.number(), name.c_str(), &file, AT_SYMLINK_NOFOLLOW) != 0)
      return -errno;
    const uid_t user = ::geteuid();
    const bool is_owner = user == 0 || user == folder.st_uid || user == file.st_uid;
    return (folder.st_mode & S_ISVTX) != 0 && !is_owner ? -EPERM : 0;
  }

  Result sync_directory() override { return result_of(::fsync(directory_.number())); }

  Result open(const std::string& name, OpenMode mode) override {
    if (mode == OpenMode::Anonymous) return open_file(".", O_TMPFILE | O_RDWR, 0600);
    if (mode == OpenMode::Elsewhere) return open_elsewhere();
    // O_NONBLOCK: a pipe put in a file's place must not hang the open.
    return open_file(name.c_str(), O_NONBLOCK | (mode == OpenMode::Read ? O_RDONLY : O_RDWR), 0);
  }

  // The file is private until it has its permissions. Its owner can always use it.
  Result create(const std::string& name, const std::optional<Permissions>& permissions) override {
    const Result file =
        open_file(name.c_str(), O_RDWR | O_CREAT | O_EXCL, permissions ? 0600 : 0666);
    if (file >= 0 && permissions)
      with_mode(*permissions, S_IRUSR | S_IWUSR).apply_to(static_cast<int>(file));
    return file;
  }

  void close(int file) noexcept override { ::close(file); }

  Result read(int file, std::uint64_t offset, std::span<const MutableBytes> pieces) override {
    return transfer(::pread, ::preadv, file, offset, pieces);
  }

  Result write(int file, std::uint64_t offset, std::span<const Bytes> pieces) override {
    return transfer(::pwrite, ::pwritev, file, offset, pieces);
  }

  Result size(int file) override { return result_of(::lseek(file, 0, SEEK_END)); }

  Result resize(int file, std::uint64_t size) override {
    return result_of(::ftruncate(file, static_cast<off_t>(size)));
  }

  // Some file systems cannot. Their writes find out for themselves whether there is room.
  Result allocate(int file, std::uint64_t offset, std::uint64_t size) override {
    const Result result = result_of(::fallocate(
        file, FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset), static_cast<off_t>(size)));
    return is_unsupported(result) ? 0 : result;
  }

  void start_sync(int file, std::uint64_t offset, std::uint64_t size) noexcept override {
    ::sync_file_range(file, static_cast<off_t>(offset), static_cast<off_t>(size),
                      SYNC_FILE_RANGE_WRITE);
  }

  Result sync(int file) override { return result_of(::fdatasync(file)); }

  Result map(int file, std::size_t size, OpenMode mode, std::shared_ptr<void>& memory) override {
    void* start = ::mmap(nullptr, size, mode == OpenMode::Read ? PROT_READ : PROT_READ | PROT_WRITE,
                         MAP_SHARED, file, 0);
    if (start == MAP_FAILED) return -errno;
    memory.reset(start, [size](void* mapped) { ::munmap(mapped, size); });
    return 0;
  }

 private:
  int owner_of(std::uint64_t lock) {
    if (lock < kFirstPrivateLock) return directory_.number();
    return private_.open_once([&] { return ::openat(directory_.number(), ".", kFolderFlags); });
  }

  Result open_file(const char* name, int flags, mode_t mode) const {
    return result_of(open_above_streams(
        [&] { return ::openat(directory_.number(), name, flags | O_CLOEXEC, mode); }));
  }

  static Result open_elsewhere() {
    const char* folder = std::getenv("TMPDIR");
    const bool is_set = folder != nullptr && *folder != '\0';
    std::string name = fmt::format("{}/quire-XXXXXX", is_set ? folder : P_tmpdir);
    const Result file =
        result_of(open_above_streams([&] { return ::mkostemp(name.data(), O_CLOEXEC); }));
    if (file >= 0) ::unlink(name.c_str());
    return file;
  }

  std::string path_;
  Descriptor directory_;
  PrivateDescriptor private_;  // The directory again.
  MachineLock machine_lock_;
};

// A new directory outlasts a power cut only once its parent is synced.
void make_directory(const std::string& path, const std::optional<Permissions>& permissions) {
  const auto refuse = [&] {
    const int number = errno;
    throw SystemError(number, "create the directory " + path);
  };
  if (::access(path.c_str(), F_OK) == 0) return;
  if (::mkdir(path.c_str(), permissions ? S_IRWXU : ACCESSPERMS) != 0) {
    if (errno == EEXIST) return;
    refuse();
  }
  const Descriptor made = open_folder(AT_FDCWD, path.c_str());
  if (!made) refuse();
  if (permissions) with_mode(*permissions, S_IRWXU).apply_to(made.number());
  if (!sync_folder(path + "/..", made)) refuse();
}

}  // namespace

// A folder that may be written but not read cannot be opened, so its whole file system is synced.
bool sync_folder(const std::string& path, const Descriptor& entry) {
  const Descriptor folder = open_folder(AT_FDCWD, path.c_str());
  const Result result = result_of(folder ? ::fsync(folder.number()) : ::syncfs(entry.number()));
  return result == 0 || is_unsupported(result);
}

std::unique_ptr<FileSystem> open_directory(const std::string& path, bool create,
                                           const std::optional<Permissions>& permissions) {
  for (std::size_t end = 0; create && end != std::string::npos;) {
    end = path.find('/', end + 1);
    const bool is_last = path.find_first_not_of('/', end) == std::string::npos;
    make_directory(path.substr(0, end), is_last ? permissions : std::nullopt);
  }
  return std::make_unique<PosixFileSystem>(path, AT_FDCWD, path.c_str());
}

std::size_t descriptor_allowance() {
  constexpr rlim_t kLeast = 2;
  constexpr rlim_t kMost = 64;
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  return std::clamp(limit.rlim_cur / 4, kLeast, kMost);
}

}  // namespace quire::os
