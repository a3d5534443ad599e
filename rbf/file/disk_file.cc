// DiskFile. See disk.cc for the directory.
#include <cerrno>

#include "base/fail.h"
#include "rbf/file/disk.h"

namespace quire::rbf {
namespace {

template <class Piece>
void use_up(std::span<Piece>& pieces, std::size_t count) {
  for (; !pieces.empty() && count >= pieces[0].size(); pieces = pieces.subspan(1))
    count -= pieces[0].size();
  if (count > 0) pieces[0] = pieces[0].subspan(count);
}

}  // namespace

// Keeps a file's descriptor open for the length of one call.
class DiskFile::Use : Immovable {
 public:
  explicit Use(DiskFile& file) : file_(file) {
    file.disk_.require_own();
    // Count first, then look. close_unless_used() does the reverse, so one sees the other.
    ++file.users_;
    descriptor_ = file.descriptor_;
    if (descriptor_ < 0) [[unlikely]] {
      --file.users_;
      const std::scoped_lock lock(file.disk_.mutex_);
      if (file.descriptor_ < 0) file.open_existing();
      descriptor_ = file.descriptor_;
      ++file.users_;
    }
    file.last_used_.store(file.disk_.clock_.load(std::memory_order_relaxed),
                          std::memory_order_relaxed);
  }
  ~Use() { --file_.users_; }

  template <class Method, class... Args>
  std::uint64_t call(std::string_view verb, Method method, Args... args) const {
    Disk& disk = file_.disk_;
    const os::FileSystem::Result result =
        os::uninterrupted([&] { return (*disk.system_.*method)(descriptor_, args...); });
    if (result < 0) disk.fail_call(verb, file_.name(), result);
    return static_cast<std::uint64_t>(result);
  }

  int descriptor() const { return descriptor_; }

 private:
  DiskFile& file_;
  int descriptor_;
};

DiskFile::DiskFile(Disk& disk, std::string name) : disk_(disk), name_(std::move(name)) {}

// Negative if an existing file was to be opened, and there is none.
template <class Open>
int DiskFile::open_with(const Open& open) {
  if (!disk_.system_) fail(ErrorCode::Misuse, "the database {} is closed", disk_.path_);
  disk_.open_.reserve(std::max(disk_.max_open_, disk_.open_.size() + 1));
  const os::FileSystem::Result result = disk_.with_spare_descriptor(open);
  if (result < 0 && (result != -ENOENT || anonymous_)) disk_.fail_io("open", name_, result);
  if (result >= 0) disk_.open_.push_back(this);
  ++disk_.clock_;
  return static_cast<int>(result);
}

DiskFile::DiskFile(Disk& disk, std::string name, const std::optional<os::Permissions>& permissions)
    : disk_(disk), name_(std::move(name)) {
  disk.begin_write();
  disk.names_changed_ = true;
  const std::scoped_lock lock(disk.mutex_);
  descriptor_ = open_with([&] { return disk.system_->create(name_, permissions); });
  if (descriptor_ < 0) disk.fail_io("create", name_, -ENOENT);
}

DiskFile::DiskFile(Disk& disk, os::OpenMode mode)
    : disk_(disk),
      name_(mode == os::OpenMode::Unnamed ? "(temporary file)" : "(temporary file in TMPDIR)"),
      anonymous_(true) {
  const std::scoped_lock lock(disk.mutex_);
  descriptor_ = open_with([&] { return disk.system_->open("", mode); });
}

DiskFile::~DiskFile() {
  const std::scoped_lock lock(disk_.mutex_);
  close();
}

// Another process may be renaming it. That happens twice in a file's life, so one of four tries
// finds it.
void DiskFile::open_existing() {
  for (int tries = other_name_.empty() ? 1 : 4; tries > 0; --tries) {
    if (open_if_same()) return;
    if (!other_name_.empty()) name_.swap(other_name_);
  }
  os::FileStatus other;
  fail(ErrorCode::Damaged, "the file {} {}", disk_.path_of(name_),
       disk_.system_->status(name_, other) == 0 ? "was replaced while in use" : "is missing");
}

bool DiskFile::open_if_same() {
  Buffer found;
  const MutableBytes room = found.resize(known_bytes_.size());
  const os::OpenMode mode = disk_.read_only_ ? os::OpenMode::Read : os::OpenMode::Write;
  const int descriptor = open_with([&] { return disk_.system_->open(name_, mode); });
  if (descriptor < 0) return false;
  const os::FileSystem::Result result =
      os::read_fully(*disk_.system_, descriptor, known_offset_, room);
  if (result == std::ssize(room) && equal_bytes(found, known_bytes_)) {
    descriptor_ = descriptor;
    return true;
  }
  close(descriptor);
  if (result < 0) disk_.fail_io("read", name_, result);
  return false;
}

void DiskFile::close_unless_used() noexcept {
  const int descriptor = descriptor_.exchange(-1);
  if (users_ > 0) {
    descriptor_ = descriptor;
  } else {
    close(descriptor);
  }
}

void DiskFile::close(int descriptor) noexcept {
  if (descriptor < 0) return;
  disk_.system_->close(descriptor);
  std::erase(disk_.open_, this);
}

// A child would share a temporary file too.
void DiskFile::begin_write() {
  anonymous_ ? disk_.require_own() : disk_.require_writable();
  disk_.ownership_.note_write();
}

std::string DiskFile::name() const {
  const std::scoped_lock lock(disk_.mutex_);
  return name_;
}

void DiskFile::close_if_idle() noexcept {
  const std::scoped_lock lock(disk_.mutex_);
  close_unless_used();
}

void DiskFile::identify(std::size_t offset, Bytes bytes, std::string name, std::string other_name) {
  const std::scoped_lock lock(disk_.mutex_);
  known_offset_ = offset;
  known_bytes_.assign(bytes);
  name_ = std::move(name);
  other_name_ = std::move(other_name);
}

std::size_t DiskFile::read(std::uint64_t offset, std::span<MutableBytes> pieces) {
  const Use use(*this);
  std::size_t done = 0;
  while (!pieces.empty()) {
    const std::size_t count = use.call("read", &os::FileSystem::read, offset + done,
                                       std::span<const MutableBytes>(pieces));
    if (count == 0) break;
    done += count;
    use_up(pieces, count);
  }
  return done;
}

void DiskFile::write(std::uint64_t offset, std::span<Bytes> pieces) {
  begin_write();
  const Use use(*this);
  while (!pieces.empty()) {
    const std::size_t count =
        use.call("write", &os::FileSystem::write, offset, std::span<const Bytes>(pieces));
    if (!unsynced_) unsynced_ = true;
    offset += count;
    use_up(pieces, count);
  }
}

std::uint64_t DiskFile::size() { return Use(*this).call("measure", &os::FileSystem::size); }

void DiskFile::resize(std::uint64_t size) {
  begin_write();
  Use(*this).call("resize", &os::FileSystem::resize, size);
  reserved_ = std::min(reserved_, size);
}

// Takes a quarter more than it needs, so that a growing file makes few calls. When only that much
// is refused, the disk is nearly full, and there is still time to make room.
void DiskFile::reserve(std::uint64_t begin, std::uint64_t end) {
  reserved_ = reserved();
  other_writers_ = disk_.other_writers_;
  if (end <= reserved_) return;
  disk_.require_writable();
  begin = std::max(begin, reserved_);
  const Use use(*this);
  const std::uint64_t ahead = std::min<std::uint64_t>(end / 4, 2 * kMiB);
  try {
    use.call("find room for", &os::FileSystem::allocate, begin, end + ahead - begin);
    reserved_ = end + ahead;
  } catch (const SystemError& error) {
    if (!is_lack_of_space(error)) throw;
    use.call("find room for", &os::FileSystem::allocate, begin, end - begin);
    reserved_ = end;
  }
}

void DiskFile::start_sync(std::uint64_t offset, std::uint64_t size) {
  const Use use(*this);
  disk_.system_->start_sync(use.descriptor(), offset, size);
}

void DiskFile::sync() {
  const Use use(*this);
  disk_.require_writable();
  unsynced_ = false;
  use.call("sync", &os::FileSystem::sync);
}

// Read-only media may offer no sync, and a database on a full disk must still open.
void DiskFile::sync_earlier_writes() {
  const Use use(*this);
  const os::FileSystem::Result result =
      os::uninterrupted([&] { return disk_.system_->sync(use.descriptor()); });
  if (result >= 0 || os::is_unsupported(result) || result == -EROFS ||
      is_lack_of_space(static_cast<int>(-result)))
    return;
  disk_.fail_call("sync", name(), result);
}

}  // namespace quire::rbf
