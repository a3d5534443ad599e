// The methods of DiskFile, which disk.h declares.
#include <cerrno>

#include "base/fail.h"
#include "rbf/file/disk.h"

namespace quire::rbf {
namespace {

// Takes the first `count` bytes off the pieces, after a transfer that may have been short.
template <class Piece>
void drop_front(std::span<Piece>& pieces, std::size_t count) {
  for (; !pieces.empty() && count >= pieces[0].size(); pieces = pieces.subspan(1))
    count -= pieces[0].size();
  if (count > 0) pieces[0] = pieces[0].subspan(count);
}

}  // namespace

// A Use opens the file if need be, and keeps its descriptor open for the length of one call.
class DiskFile::Use : Immovable {
 public:
  explicit Use(DiskFile& file) : file_(file) {
    file.disk_.require_not_inherited();
    // This path takes no lock. It raises users_ and then reads descriptor_, while
    // close_unless_used() clears descriptor_ and then reads users_, so one sees the other's change.
    ++file.users_;
    descriptor_ = file.descriptor_;
    if (descriptor_ < 0) [[unlikely]] {
      --file.users_;
      const std::scoped_lock lock(file.disk_.mutex_);
      if (file.descriptor_ < 0) file.open_existing();
      descriptor_ = file.descriptor_;
      ++file.users_;
    }
    file.last_used_.store(file.disk_.opens_.load(std::memory_order_relaxed),
                          std::memory_order_relaxed);
  }
  ~Use() { --file_.users_; }

  // Calls a method of the file system on the descriptor, and repeats it if a signal interrupts.
  template <class Method, class... Args>
  Disk::Result try_call(Method method, Args... args) const {
    return os::uninterrupted([&] { return (*file_.disk_.system_.*method)(descriptor_, args...); });
  }

  // Does as try_call(), but throws "cannot <verb> ..." on failure.
  template <class Method, class... Args>
  std::uint64_t call(std::string_view verb, Method method, Args... args) const {
    const Disk::Result result = try_call(method, args...);
    if (result < 0) file_.disk_.fail_io(verb, file_.name(), result);
    return static_cast<std::uint64_t>(result);
  }

  int descriptor() const { return descriptor_; }

 private:
  DiskFile& file_;
  int descriptor_;
};

DiskFile::DiskFile(Disk& disk, std::string name) : disk_(disk), name_(std::move(name)) {}

// Returns the descriptor that `open` gives, or a negative number if the named file does not exist.
// Any other failure throws.
int DiskFile::open_with(const std::function<Disk::Result()>& open) {
  if (!disk_.system_) fail(ErrorCode::Misuse, "the database {} is closed", disk_.path_);
  // The list gets its room first, so that no failed allocation can leak the descriptor.
  disk_.open_files_.reserve(std::max(disk_.max_open_, disk_.open_files_.size() + 1));
  const Disk::Result result = disk_.with_spare_descriptor(open);
  if (result < 0 && (result != -ENOENT || is_unnamed_)) disk_.fail_io("open", name_, result);
  if (result >= 0) disk_.open_files_.push_back(this);
  ++disk_.opens_;
  return static_cast<int>(result);
}

DiskFile::DiskFile(Disk& disk, std::string name, const std::optional<os::Permissions>& permissions)
    : disk_(disk), name_(std::move(name)) {
  disk.begin_name_change();
  const std::scoped_lock lock(disk.mutex_);
  descriptor_ = open_with([&] { return disk.system_->create(name_, permissions); });
  if (descriptor_ < 0) disk.fail_io("create", name_, -ENOENT);
}

DiskFile::DiskFile(Disk& disk, os::OpenMode mode)
    : disk_(disk),
      is_unnamed_(true),
      name_(mode == os::OpenMode::Unnamed ? "(temporary file)" : "(temporary file in TMPDIR)") {
  const std::scoped_lock lock(disk.mutex_);
  descriptor_ = open_with([&] { return disk.system_->open("", mode); });
}

DiskFile::~DiskFile() {
  const std::scoped_lock lock(disk_.mutex_);
  close();
}

// Another process may be renaming the file just now. That happens at most twice in a file's life,
// so one of four tries finds it.
void DiskFile::open_existing() {
  for (int tries = other_name_.empty() ? 1 : 4; tries > 0; --tries) {
    if (open_if_same()) return;
    if (!other_name_.empty()) name_.swap(other_name_);
  }
  os::FileStatus other;
  fail(ErrorCode::Damaged, "the file {} {}", disk_.path_of(name_),
       disk_.system_->status(name_, other) == 0 ? "was replaced while in use" : "is missing");
}

// Opens the file called name_, and keeps it open if it has the bytes that identify() was given.
bool DiskFile::open_if_same() {
  Buffer found;
  const MutableBytes room = found.resize(known_bytes_.size());
  const os::OpenMode mode = disk_.read_only_ ? os::OpenMode::Read : os::OpenMode::Write;
  const int descriptor = open_with([&] { return disk_.system_->open(name_, mode); });
  if (descriptor < 0) return false;
  const Disk::Result result = os::read_fully(*disk_.system_, descriptor, known_offset_, room);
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
  std::erase(disk_.open_files_, this);
}

// A temporary file may be written even in a read-only database. The write still counts for
// ForkOwnership, because a forked child would share that file too.
void DiskFile::begin_write() {
  disk_.require_not_inherited();
  if (!is_unnamed_) disk_.require_writable();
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
    drop_front(pieces, count);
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
    drop_front(pieces, count);
  }
}

std::uint64_t DiskFile::size() { return Use(*this).call("measure", &os::FileSystem::size); }

void DiskFile::resize(std::uint64_t size) {
  begin_write();
  Use(*this).call("resize", &os::FileSystem::resize, size);
  reserved_ = std::min(reserved_, size);
}

// Reserves a quarter more than is needed, up to 2 MiB, so that a growing file makes few calls. If
// only that extra is refused, take_space_warning() gives a warning while there is time to make
// room.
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
  const Disk::Result result = use.try_call(&os::FileSystem::sync);
  if (result < 0) disk_.fail_sync(name(), result);
}

// Read-only media may offer no sync, and a database on a full disk must still open.
void DiskFile::sync_earlier_writes() {
  const Disk::Result result = Use(*this).try_call(&os::FileSystem::sync);
  if (result >= 0 || os::is_unsupported(result) || result == -EROFS ||
      is_lack_of_space(static_cast<int>(-result)))
    return;
  disk_.fail_sync(name(), result);
}

}  // namespace quire::rbf
