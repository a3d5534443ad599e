#include "base/os/path_io.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>

#include "base/checksum.h"
#include "base/fail.h"
#include "base/os/back_end.h"
#include "base/os/file_system.h"
#include "base/os/posix_file_system.h"

namespace quire::os {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail_on(std::string_view verb, std::string_view name, int number = errno) {
  const SystemError error(number, fmt::format("{} {}", verb, name));
  fail(number == ENOENT ? ErrorCode::NotFound : ErrorCode::Io, "{}", error.what());
}

// A descriptor that the parent process made non-blocking says EAGAIN where another would wait.
bool may_retry(int descriptor, short wanted) {
  if (errno != EAGAIN) return errno == EINTR;
  pollfd waiting{.fd = descriptor, .events = wanted, .revents = 0};
  ::poll(&waiting, 1, -1);
  return true;
}

// If the file cannot be opened, errno says why.
Descriptor open_path(const std::string& path, int flags, unsigned mode = 0) {
  return Descriptor([&] { return ::open(path.c_str(), flags | O_CLOEXEC | O_NOCTTY, mode); });
}

Descriptor duplicate(int descriptor) {
  return Descriptor([&] { return ::fcntl(descriptor, F_DUPFD_CLOEXEC, 0); });
}

// If the permissions cannot be read, errno says why.
std::optional<Permissions> permissions_of(const std::string& path) {
  Descriptor file = open_path(path, O_RDONLY);
  if (!file) file = open_path(path, O_WRONLY);
  return file ? Permissions::of(file.number()) : std::nullopt;
}

// Follows symbolic links to the last name, which may not exist yet, or may be a descriptor's.
fs::path follow_links(fs::path path) {
  constexpr int kMaxLinks = 40;
  std::error_code error;
  for (int links = 0; links < kMaxLinks; ++links) {
    const fs::path folder = fs::canonical(path.has_parent_path() ? path.parent_path() : ".", error);
    if (error) break;
    path = folder / path.filename();
    const fs::path target = fs::read_symlink(path, error);
    if (error || back_end::is_descriptor_link(path)) break;
    path = folder / target;
  }
  return path;
}

// Writes go where the descriptor's own would: at its offset, or at the end if it appends.
Descriptor open_descriptor_link(const fs::path& link) {
  const std::optional<int> number = back_end::own_descriptor_of(link);
  if (!number) return open_path(link, O_WRONLY | O_APPEND);
  // A descriptor that closes on exec was not handed to this program, but is the database's or the
  // shell's own.
  return duplicate(::fcntl(*number, F_GETFD) == 0 ? *number : -1);
}

}  // namespace

std::string join_path(const std::string& folder, const std::string& name) {
  return fs::path(folder) / name;
}

bool path_exists(const std::string& path) { return fs::exists(path); }

bool is_known_to_exist(const std::string& path) {
  std::error_code unreadable;
  return fs::exists(path, unreadable);
}

bool is_absent(const std::string& path) {
  std::error_code unreadable;
  return fs::symlink_status(path, unreadable).type() == fs::file_type::not_found;
}

bool is_absent_or_empty_folder(const std::string& path) {
  const fs::file_status status = fs::symlink_status(path);
  return !fs::exists(status) || (fs::is_directory(status) && fs::is_empty(path));
}

std::vector<std::string> list_folder(const std::string& folder) {
  std::vector<std::string> names;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    if (!entry.is_symlink()) names.push_back(entry.path().filename());
  }
  return names;
}

bool remove_empty_folder(const std::string& folder) {
  std::error_code not_empty;
  return fs::remove(folder, not_empty);
}

std::optional<FolderIdentity> working_directory_identity() {
  struct stat status{};
  if (::stat(".", &status) != 0) return std::nullopt;
  return FolderIdentity(status.st_dev, status.st_ino);
}

// Standard input is read from where it stands, even if it is a regular file.
OpenedInput open_to_read(const std::string& path, std::string_view name) {
  Descriptor file = path == "-" ? duplicate(STDIN_FILENO) : open_path(path, O_RDONLY);
  struct stat status{};
  if (!file || ::fstat(file.number(), &status) != 0) fail_on("read", name);
  return {.file = std::move(file), .allows_read_at = S_ISREG(status.st_mode) && path != "-"};
}

std::size_t read_at(const Descriptor& file, std::uint64_t offset, MutableBytes into,
                    std::string_view name) {
  const FileSystem::Result count =
      read_until_full(offset, into, [&](std::uint64_t at, MutableBytes rest) {
        return result_of(::pread(file.number(), rest.data(), rest.size(), static_cast<off_t>(at)));
      });
  if (count < 0) fail_on("read", name, static_cast<int>(-count));
  return static_cast<std::size_t>(count);
}

std::size_t read_some(int descriptor, MutableBytes into, std::string_view name,
                      const std::function<void()>& between_tries) {
  while (true) {
    between_tries();
    const ssize_t count = ::read(descriptor, into.data(), into.size());
    if (count >= 0) return static_cast<std::size_t>(count);
    if (!may_retry(descriptor, POLLIN)) fail_on("read", name);
  }
}

bool read_file_start(const std::string& path, MutableBytes into) {
  struct stat status{};
  if (::stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return false;
  const Descriptor file = open_path(path, O_RDONLY);
  return file && ::read(file.number(), into.data(), into.size()) > 0;
}

void write_all(int descriptor, std::string_view text, std::string_view name) {
  while (!text.empty()) {
    const ssize_t count = ::write(descriptor, text.data(), text.size());
    if (count < 0 && !may_retry(descriptor, POLLOUT)) fail_on("write", name);
    text.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(count, 0)));
  }
}

FileWriter::FileWriter(std::string path) : path_(std::move(path)) {
  struct stat status{};
  const bool exists = ::stat(path_.c_str(), &status) == 0;
  if (!exists && errno != ENOENT) fail_on("write", path_);
  const fs::path target = follow_links(path_);
  if (back_end::is_descriptor_link(target)) {
    file_ = open_descriptor_link(target);
  } else if (exists && !S_ISREG(status.st_mode)) {
    file_ = open_path(path_, O_WRONLY);
  } else {
    const std::optional<Permissions> permissions = exists ? permissions_of(path_) : std::nullopt;
    if (exists && (!permissions || ::access(path_.c_str(), W_OK) != 0)) fail_on("write", path_);
    target_ = target;
    temporary_ = target.parent_path() / fmt::format(".quire-{:x}.part", random_identity());
    file_ = open_path(temporary_, O_WRONLY | O_CREAT | O_EXCL, exists ? 0600 : 0666);
    if (file_ && permissions) permissions->apply_to(file_.number());
  }
  if (!file_) fail_on("write", path_);
}

FileWriter::~FileWriter() {
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

void FileWriter::finish() {
  if (temporary_.empty()) return;
  if (back_end::sync_file(file_.number()) != 0 ||
      ::rename(temporary_.c_str(), target_.c_str()) != 0)
    fail_on("write", path_);
  temporary_.clear();
  if (!sync_folder(fs::path(target_).parent_path(), file_)) fail_on("write", path_);
}

// Opening a device can act on it, so the kind of file is checked first.
Descriptor open_locked(const std::string& path, LockedUse use) {
  struct stat status{};
  if (::stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode)) return {};
  const int flags = use == LockedUse::Read ? O_RDONLY : O_RDWR | O_CREAT | O_APPEND;
  Descriptor file = open_path(path, flags, 0600);
  if (file) ::flock(file.number(), LOCK_EX);
  return file;
}

bool truncate_to_empty(const Descriptor& file) { return ::ftruncate(file.number(), 0) == 0; }

}  // namespace quire::os
