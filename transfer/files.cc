#include "transfer/files.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <filesystem>

#include "base/checksum.h"
#include "base/fail.h"
#include "rbf/file/file_header.h"
#include "rbf/file/temporary_file.h"
#include "rbf/sharing/shared_header.h"

namespace quire::cli {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail_on(std::string_view verb, std::string_view name) {
  const int number = errno;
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

InputFile spool(const std::string& name, const os::Descriptor& pipe, rbf::Disk& disk,
                const std::function<void()>& between_blocks) {
  const auto copy = std::make_shared<rbf::TemporaryFile>(disk);
  Buffer block;
  block.resize(kMiB);
  std::uint64_t size = 0;
  while (const std::size_t count =
             read_some(pipe.number(), {block.data(), block.size()}, name, between_blocks)) {
    copy->write(size, block.view().first(count));
    size += count;
  }
  return {.name = name, .read = [copy](std::uint64_t offset, MutableBytes into) {
            return copy->read(offset, into);
          }};
}

os::Descriptor duplicate(int descriptor) {
  return os::Descriptor([&] { return ::fcntl(descriptor, F_DUPFD_CLOEXEC, 0); });
}

bool is_quire_file(const std::string& path) {
  const os::Descriptor file = open_path(path, O_RDONLY);
  std::array<char, rbf::kSignature.size()> start{};
  return ::read(file.number(), start.data(), start.size()) > 0 &&
         (std::ranges::equal(start, rbf::kSignature) || start == rbf::SharedHeader::kTitle);
}

// If that fails, errno says why.
std::optional<os::Permissions> permissions_of(const std::string& path) {
  os::Descriptor file = open_path(path, O_RDONLY);
  if (!file) file = open_path(path, O_WRONLY);
  return file ? os::Permissions::of(file.number()) : std::nullopt;
}

// A link in /proc/PID/fd stands for an open file, and not for the name that it shows.
bool names_descriptor(const fs::path& path) {
  const fs::path folder = path.parent_path();
  return folder.filename() == "fd" && folder.string().starts_with("/proc/");
}

// Follows links, as far as a name that may not exist yet, or a descriptor's.
fs::path follow_links(fs::path path) {
  constexpr int kMaxLinks = 40;
  std::error_code error;
  for (int links = 0; links < kMaxLinks; ++links) {
    const fs::path folder = fs::canonical(path.has_parent_path() ? path.parent_path() : ".", error);
    if (error) break;
    path = folder / path.filename();
    const fs::path target = fs::read_symlink(path, error);
    if (error || names_descriptor(path)) break;
    path = folder / target;
  }
  return path;
}

// Writes go where the descriptor's own would: at its offset, or at the end if it appends.
os::Descriptor open_descriptor_link(const fs::path& link) {
  const std::string name = link.filename();
  int number = -1;
  std::from_chars(name.data(), name.data() + name.size(), number);
  if (!link.string().starts_with(fs::canonical("/proc/self").string() + '/'))
    return open_path(link, O_WRONLY | O_APPEND);
  // One that closes on exec was not handed to this program. It is the database's, or the shell's.
  return duplicate(::fcntl(number, F_GETFD) == 0 ? number : -1);
}

}  // namespace

os::Descriptor open_path(const std::string& path, int flags, unsigned mode) {
  return os::Descriptor([&] { return ::open(path.c_str(), flags | O_CLOEXEC | O_NOCTTY, mode); });
}

InputFile open_input(const std::string& path, rbf::Disk& disk,
                     const std::function<void()>& between_blocks) {
  const std::string name = path == "-" ? "standard input" : path;
  const auto file = std::make_shared<os::Descriptor>(path == "-" ? duplicate(STDIN_FILENO)
                                                                 : open_path(path, O_RDONLY));
  struct stat status{};
  if (file->number() < 0 || ::fstat(file->number(), &status) != 0) fail_on("read", name);
  if (!S_ISREG(status.st_mode) || path == "-") return spool(name, *file, disk, between_blocks);
  const auto read = [file, name](std::uint64_t offset, MutableBytes into) {
    std::size_t done = 0;
    while (done < into.size()) {
      const ssize_t count = ::pread(file->number(), &into[done], into.size() - done,
                                    static_cast<off_t>(offset + done));
      if (count == 0) break;
      if (count < 0 && errno != EINTR) fail_on("read", name);
      done += static_cast<std::size_t>(std::max<ssize_t>(count, 0));
    }
    return done;
  };
  return {.name = name, .read = read};
}

InputFile input_from_text(std::string name, std::string text) {
  return {
      .name = std::move(name),
      .read = [text = std::move(text)](std::uint64_t offset, MutableBytes into) {
        const Bytes rest = bytes_of(text).subspan(std::min<std::size_t>(offset, text.size()));
        return static_cast<std::size_t>(
            copy_bytes(into.data(), rest.first(std::min(rest.size(), into.size()))) - into.data());
      }};
}

OutputFile::OutputFile(std::string path, Console& console)
    : path_(std::move(path)), console_(console) {
  if (path_ == "-" || path_ == "/dev/stdout") return;
  struct stat status{};
  const bool exists = ::stat(path_.c_str(), &status) == 0;
  if (!exists && errno != ENOENT) refuse();
  if (exists && S_ISREG(status.st_mode) && is_quire_file(path_))
    fail(ErrorCode::Exists, "{} is a file of a Quire database, and is not overwritten", path_);
  const fs::path target = follow_links(path_);
  if (names_descriptor(target)) {
    file_ = open_descriptor_link(target);
  } else if (exists && !S_ISREG(status.st_mode)) {
    file_ = open_path(path_, O_WRONLY);
  } else {
    const std::optional<os::Permissions> permissions =
        exists ? permissions_of(path_) : std::nullopt;
    if (exists && (!permissions || ::access(path_.c_str(), W_OK) != 0)) refuse();
    target_ = target;
    temporary_ = target.parent_path() / fmt::format(".quire-{:x}.part", random_identity());
    file_ = open_path(temporary_, O_WRONLY | O_CREAT | O_EXCL, exists ? 0600 : 0666);
    if (file_ && permissions) permissions->apply_to(file_.number());
  }
  if (!file_) refuse();
}

OutputFile::~OutputFile() {
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

void OutputFile::refuse() const { fail_on("write", path_); }

void OutputFile::write(std::string_view text) {
  if (!file_) {
    console_.write(text);
    return;
  }
  pending_ += text;
  if (pending_.size() >= 64 * kKiB) flush();
}

void OutputFile::flush() {
  write_all(file_.number(), pending_, path_);
  pending_.clear();
}

void OutputFile::finish() {
  flush();
  if (temporary_.empty()) return;
  if (::fdatasync(file_.number()) != 0 || ::rename(temporary_.c_str(), target_.c_str()) != 0)
    refuse();
  temporary_.clear();
  if (!os::sync_folder(fs::path(target_).parent_path(), file_)) refuse();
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

void write_all(int descriptor, std::string_view text, std::string_view name) {
  while (!text.empty()) {
    const ssize_t count = ::write(descriptor, text.data(), text.size());
    if (count < 0 && !may_retry(descriptor, POLLOUT)) fail_on("write", name);
    text.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(count, 0)));
  }
}

}  // namespace quire::cli
