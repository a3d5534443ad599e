#include "base/os/posix_file_system.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>

#include "base/fail.h"
#include "base/os/back_end.h"

namespace quire::os {
namespace {

using Result = FileSystem::Result;

Permissions with_mode(Permissions permissions, mode_t more) {
  permissions.mode |= more;
  return permissions;
}

// Calls `one` (pread or pwrite) for a single piece, and `many` (preadv or pwritev) for several.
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

Result open_unnamed_in_tmpdir() {
  const char* folder = std::getenv("TMPDIR");
  const bool is_set = folder != nullptr && *folder != '\0';
  std::string name = fmt::format("{}/quire-XXXXXX", is_set ? folder : P_tmpdir);
  const Result file =
      result_of(open_above_streams([&] { return ::mkostemp(name.data(), O_CLOEXEC); }));
  if (file >= 0) ::unlink(name.c_str());
  return file;
}

// Makes the directory unless it exists. A new one survives a power cut only once its parent is
// synced.
void make_directory(const std::string& path, const std::optional<Permissions>& permissions) {
  const auto refuse = [&] {
    const int number = errno;
    throw SystemError(number, "create the directory " + path);
  };
  if (::access(path.c_str(), F_OK) == 0) return;
  if (::mkdir(path.c_str(), permissions ? 0700 : 0777) != 0) {
    if (errno == EEXIST) return;
    refuse();
  }
  const Descriptor made([&] { return open_folder(AT_FDCWD, path.c_str()); });
  if (!made) refuse();
  if (permissions) with_mode(*permissions, S_IRWXU).apply_to(made.number());
  if (!sync_folder(path + "/..", made)) refuse();
}

}  // namespace

int open_folder(int base, const char* path) {
  return ::openat(base, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

PosixFileSystem::PosixFileSystem(std::string path, int base, const char* relative)
    : path_(std::move(path)), directory_([&] { return open_folder(base, relative); }) {
  if (directory_) return;
  const int number = errno;
  const SystemError error(number, "open the database directory " + path_);
  if (number == ENOENT) throw Error(ErrorCode::NotFound, error.what());
  throw SystemError(error);
}

Result PosixFileSystem::lock(bool shared) {
  return result_of(::flock(directory(), (shared ? LOCK_SH : LOCK_EX) | LOCK_NB));
}

void PosixFileSystem::unlock() noexcept { ::flock(directory(), LOCK_UN); }

Result PosixFileSystem::list(std::vector<std::string>& names) {
  Descriptor folder([&] { return open_folder(directory(), "."); });
  if (!folder) return -errno;
  const std::unique_ptr<DIR, int (*)(DIR*)> stream(::fdopendir(folder.number()), ::closedir);
  if (!stream) return -ENOMEM;
  folder.release();  // The stream now owns the descriptor.
  while (true) {
    errno = 0;
    const dirent* entry = ::readdir(stream.get());
    if (entry == nullptr) return -errno;
    const std::string_view name = entry->d_name;
    if (name != "." && name != "..") names.emplace_back(name);
  }
}

// A symbolic link is not a regular file, but it reports the inode of its target.
Result PosixFileSystem::status(const std::string& name, FileStatus& status) {
  struct stat found{};
  if (::fstatat(directory(), name.c_str(), &found, AT_SYMLINK_NOFOLLOW) != 0) return -errno;
  status.is_regular = S_ISREG(found.st_mode);
  if (S_ISLNK(found.st_mode) && ::fstatat(directory(), name.c_str(), &found, 0) != 0) return -errno;
  status.inode = found.st_ino;
  return 0;
}

Result PosixFileSystem::permissions(const std::string& name, Permissions& permissions) {
  const ScopedFile file(*this, name.c_str(), OpenMode::Read);
  if (file.error() != 0) return -file.error();
  std::optional<Permissions> found = Permissions::of(file.file());
  if (!found) return -errno;
  permissions = std::move(*found);
  return 0;
}

Result PosixFileSystem::remove(const std::string& name) {
  return result_of(::unlinkat(directory(), name.c_str(), 0));
}

// In a directory with the sticky bit, only root and the owner of the directory or of the file may
// remove a file.
Result PosixFileSystem::may_remove(const std::string& name) {
  if (::faccessat(directory(), ".", W_OK, AT_EACCESS) != 0 && errno == EACCES) return -EACCES;
  struct stat folder{};
  struct stat file{};
  if (::fstat(directory(), &folder) != 0 ||
      ::fstatat(directory(), name.c_str(), &file, AT_SYMLINK_NOFOLLOW) != 0)
    return -errno;
  const uid_t user = ::geteuid();
  const bool is_owner = user == 0 || user == folder.st_uid || user == file.st_uid;
  return (folder.st_mode & S_ISVTX) != 0 && !is_owner ? -EPERM : 0;
}

Result PosixFileSystem::open_file(const char* name, int flags, std::uint32_t mode) const {
  return result_of(
      open_above_streams([&] { return ::openat(directory(), name, flags | O_CLOEXEC, mode); }));
}

Result PosixFileSystem::open(const std::string& name, OpenMode mode) {
  if (mode == OpenMode::Unnamed) return open_unnamed();
  if (mode == OpenMode::UnnamedInTmpdir) return open_unnamed_in_tmpdir();
  // Without O_NONBLOCK, a pipe that was put in a file's place would hang the open.
  return open_file(name.c_str(), O_NONBLOCK | (mode == OpenMode::Read ? O_RDONLY : O_RDWR), 0);
}

// The file is private until it has its permissions. Its owner can always read and write it.
Result PosixFileSystem::create(const std::string& name,
                               const std::optional<Permissions>& permissions) {
  const Result file = open_file(name.c_str(), O_RDWR | O_CREAT | O_EXCL, permissions ? 0600 : 0666);
  if (file >= 0 && permissions)
    with_mode(*permissions, S_IRUSR | S_IWUSR).apply_to(static_cast<int>(file));
  return file;
}

void PosixFileSystem::close(int file) noexcept { ::close(file); }

Result PosixFileSystem::read(int file, std::uint64_t offset, std::span<const MutableBytes> pieces) {
  return transfer(::pread, ::preadv, file, offset, pieces);
}

Result PosixFileSystem::write(int file, std::uint64_t offset, std::span<const Bytes> pieces) {
  return transfer(::pwrite, ::pwritev, file, offset, pieces);
}

Result PosixFileSystem::size(int file) { return result_of(::lseek(file, 0, SEEK_END)); }

Result PosixFileSystem::resize(int file, std::uint64_t size) {
  return result_of(::ftruncate(file, static_cast<off_t>(size)));
}

Result read_fully(FileSystem& system, int file, std::uint64_t offset, MutableBytes into) {
  return read_until_full(offset, into, [&](std::uint64_t at, MutableBytes rest) {
    return system.read(file, at, {&rest, 1});
  });
}

std::unique_ptr<FileSystem> open_directory(const std::string& path, bool create,
                                           const std::optional<Permissions>& permissions) {
  for (std::size_t end = 0; create && end != std::string::npos;) {
    end = path.find('/', end + 1);
    const bool is_last = path.find_first_not_of('/', end) == std::string::npos;
    make_directory(path.substr(0, end), is_last ? permissions : std::nullopt);
  }
  return back_end::new_file_system(path);
}

std::size_t descriptor_allowance() {
  constexpr rlim_t kLeast = 2;
  constexpr rlim_t kMost = 64;
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  return std::clamp(limit.rlim_cur / 4, kLeast, kMost);
}

}  // namespace quire::os
