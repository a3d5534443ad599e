#include "rbf/file/disk.h"

#include <cerrno>

#include "base/fail.h"

namespace quire::rbf {
namespace {

using Result = FileSystem::Result;

// Not just any number, since shared memory may be damaged.
constexpr std::uint32_t kFailed = 0x4C494146;

}  // namespace

Disk::Disk(std::unique_ptr<FileSystem> system, bool read_only)
    : system_(std::move(system)), path_(system_->path()), read_only_(read_only) {}

void Disk::lock(bool shared) {
  const Result result = uninterrupted([&] { return system_->lock(shared); });
  if (result == -EWOULDBLOCK) {
    fail(ErrorCode::InUse, "the database {} is in use, {}", path_,
         shared ? "by a program that lets no other in" : "and this program needs it for itself");
  }
  if (result < 0) fail_io("lock", "", result);
}

std::string Disk::path_of(std::string_view name) const {
  if (name.empty()) return path_;
  if (path_ == ".") return std::string(name);
  return fmt::format("{}{}{}", path_, path_.ends_with('/') ? "" : "/", name);
}

void Disk::fail_io(std::string_view verb, std::string_view name, Result result) {
  const auto number = static_cast<int>(-result);
  if (is_lack_of_space(number)) short_of_space_ = true;
  const bool could_read = verb == "open" && !read_only_ && is_lack_of_permission(number);
  throw SystemError(number, fmt::format("{} {}", verb, path_of(name)),
                    could_read ? "; to read without writing, open it read-only (--read-only)" : "");
}

template <class Call>
Result Disk::checked(std::string_view verb, const DiskFile* file, const Call& call) {
  const Result result = uninterrupted(call);
  if (result >= 0) return result;
  if (verb == "sync") note_failed_sync();
  fail_io(verb, file != nullptr ? file->name() : "", result);
}

std::optional<FileStatus> Disk::status(const std::string& name) {
  require_own();
  FileStatus found;
  const Result result = uninterrupted([&] { return system_->status(name, found); });
  if (result == -ENOENT) return std::nullopt;
  if (result < 0) fail_io("look up", name, result);
  return found;
}

std::optional<std::uint64_t> Disk::inode(const std::string& name) {
  const std::optional<FileStatus> found = status(name);
  return found ? std::optional(found->inode) : std::nullopt;
}

std::optional<Permissions> Disk::permissions(const std::string& name) {
  const std::optional<FileStatus> found = status(name);
  return found ? std::optional(found->permissions) : std::nullopt;
}

// When the process runs out of descriptors, this database gives up half of its own.
template <class Open>
Result Disk::with_spare_descriptor(const Open& open) {
  while (true) {
    while (open_.size() >= max_open_ && close_idle_file()) continue;
    const Result result = uninterrupted(open);
    if ((result != -EMFILE && result != -ENFILE) || !close_idle_file()) return result;
    max_open_ = std::max<std::size_t>(open_.size() / 2, 2);
  }
}

std::vector<std::string> Disk::list() {
  std::vector<std::string> names;
  const std::scoped_lock lock(mutex_);
  const Result result = with_spare_descriptor([&] {
    names.clear();
    return system_->list(names);
  });
  if (result < 0) fail_io("list", "", result);
  return names;
}

void Disk::remove(const std::string& name) {
  begin_write();
  names_changed_ = true;
  const Result result = uninterrupted([&] { return system_->remove(name); });
  if (result < 0 && result != -ENOENT) fail_io("remove", name, result);
}

void Disk::rename(const std::string& from, const std::string& to) {
  begin_write();
  names_changed_ = true;
  const Result result = uninterrupted([&] { return system_->rename(from, to); });
  if (result < 0) fail_io("rename a file to", to, result);
}

void Disk::note_other_writer() {
  names_changed_ = true;
  ++other_writers_;
}

void Disk::share(std::atomic<std::uint32_t>& sync_failure) {
  is_shared_ = true;
  if (!read_only_) sync_failure_ = &sync_failure;
}

void Disk::note_failed_sync() noexcept {
  sync_failed_ = true;
  if (sync_failure_ != nullptr) *sync_failure_ = kFailed;
}

void Disk::sync_directory() {
  require_writable();
  if (names_changed_.exchange(false))
    checked("sync", nullptr, [&] { return system_->sync_directory(); });
}

void Disk::begin_write() {
  require_writable();
  ownership_.note_write();
}

void Disk::require_writable() const {
  require_own();
  if (read_only_) fail(ErrorCode::ReadOnly, "the database {} is open read-only", path_);
  if (sync_failed_ || (sync_failure_ != nullptr && *sync_failure_ == kFailed)) {
    fail(ErrorCode::Io,
         "a sync failed in {}; close the database in every process that writes it, and open it "
         "again",
         path_);
  }
  if (refuses_changes_)
    fail(ErrorCode::Io, "the disk was too full to recover {}; free some space, and open it again",
         path_);
}

void Disk::close() noexcept {
  const std::scoped_lock lock(mutex_);
  while (!open_.empty()) open_.back()->close();
  if (system_) system_->unlock();
  system_.reset();
  ownership_.note_closing();
  ownership_.leave();
}

void Disk::require_own() const {
  if (!is_inherited()) return;
  fail(ErrorCode::Misuse,
       "the database {} was opened before a fork, and is still the parent's; a child must open its "
       "own",
       path_);
}

Inheritance Disk::claim(bool patient) {
  return system_ ? ownership_.claim(patient) : Inheritance::Never;
}

bool Disk::part_with_lock() {
  if (!system_ || !ownership_.has_descriptors()) return false;
  system_ = system_->reopen();
  return true;
}

void Disk::let_go() noexcept {
  if (!ownership_.has_descriptors()) return;
  // The mutex may be held for ever, by a thread that was not copied.
  if (const std::unique_lock lock(mutex_, std::try_to_lock); lock) {
    while (!open_.empty()) open_.back()->close();
  }
  system_.reset();
  ownership_.leave();
}

// The owner may have died as it closed, and left the lock to this child.
std::unique_ptr<FileSystem> Disk::reopen() {
  system_->unlock();
  return system_->reopen();
}

// A write error can be lost with the descriptor that saw it, so files that await a sync are the
// last to be closed, and are synced first.
bool Disk::close_idle_file() {
  DiskFile* victim = nullptr;
  const auto rank = [](const DiskFile* file) {
    return std::pair(file->unsynced_.load(), file->last_used_);
  };
  for (DiskFile* file : open_) {
    if (file->anonymous_ || file->users_ > 0) continue;
    if (victim == nullptr || rank(file) < rank(victim)) victim = file;
  }
  if (victim == nullptr) return false;
  if (victim->unsynced_.exchange(false)) {
    const Result result = uninterrupted([&] { return system_->sync(victim->descriptor_); });
    if (result < 0) {
      note_failed_sync();
      fail_io("sync", victim->name_, result);
    }
  }
  victim->close();
  return true;
}

// Keeps a file's descriptor open for the length of one call.
class DiskFile::Use : Immovable {
 public:
  explicit Use(DiskFile& file) : file_(file) {
    file.disk_.require_own();
    const std::scoped_lock lock(file.disk_.mutex_);
    if (file.descriptor_ < 0) file.open_existing();
    file.last_used_ = ++file.disk_.clock_;
    ++file.users_;
  }
  ~Use() { --file_.users_; }

  template <class Method, class... Args>
  std::uint64_t call(std::string_view verb, Method method, Args... args) const {
    Disk& disk = file_.disk_;
    return static_cast<std::uint64_t>(disk.checked(
        verb, &file_, [&] { return (*disk.system_.*method)(file_.descriptor_, args...); }));
  }

 private:
  DiskFile& file_;
};

DiskFile::DiskFile(Disk& disk, std::string name) : disk_(disk), name_(std::move(name)) {}

// False if an existing file was to be opened, and there is none.
template <class Open>
bool DiskFile::open_with(const Open& open) {
  if (!disk_.system_) fail(ErrorCode::Misuse, "the database {} is closed", disk_.path_);
  disk_.open_.reserve(std::max(disk_.max_open_, disk_.open_.size() + 1));
  const Result result = disk_.with_spare_descriptor(open);
  if (result == -ENOENT && !anonymous_) return false;
  if (result < 0) disk_.fail_io("open", name_, result);
  descriptor_ = static_cast<int>(result);
  disk_.open_.push_back(this);
  return true;
}

DiskFile::DiskFile(Disk& disk, std::string name, const std::optional<Permissions>& permissions)
    : disk_(disk), name_(std::move(name)) {
  disk.begin_write();
  disk.names_changed_ = true;
  const std::scoped_lock lock(disk.mutex_);
  if (!open_with([&] { return disk.system_->create(name_, permissions); }))
    disk.fail_io("create", name_, -ENOENT);
}

DiskFile::DiskFile(Disk& disk, OpenMode mode)
    : disk_(disk),
      name_(mode == OpenMode::Anonymous ? "(temporary file)" : "(temporary file in TMPDIR)"),
      anonymous_(true) {
  const std::scoped_lock lock(disk.mutex_);
  open_with([&] { return disk.system_->open("", mode); });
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
  FileStatus other;
  fail(ErrorCode::Damaged, "the file {} {}", disk_.path_of(name_),
       disk_.system_->status(name_, other) == 0 ? "was replaced while in use" : "is missing");
}

bool DiskFile::open_if_same() {
  Buffer start;
  MutableBytes unread = start.resize(start_.size());
  const OpenMode mode = disk_.read_only_ ? OpenMode::Read : OpenMode::Write;
  if (!open_with([&] { return disk_.system_->open(name_, mode); })) return false;
  Result result = 0;
  while (!unread.empty()) {
    result = uninterrupted(
        [&] { return disk_.system_->read(descriptor_, start.size() - unread.size(), unread); });
    if (result <= 0) break;
    unread = unread.subspan(static_cast<std::size_t>(result));
  }
  if (unread.empty() && equal_bytes(start, start_)) return true;
  close();
  if (result < 0) disk_.fail_io("read", name_, result);
  return false;
}

void DiskFile::close() noexcept {
  if (descriptor_ < 0) return;
  disk_.system_->close(std::exchange(descriptor_, -1));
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
  if (users_ == 0) close();
}

void DiskFile::identify(Bytes start, std::string name, std::string other_name) {
  const std::scoped_lock lock(disk_.mutex_);
  start_.assign(start);
  name_ = std::move(name);
  other_name_ = std::move(other_name);
}

std::size_t DiskFile::read(std::uint64_t offset, MutableBytes into) {
  const Use use(*this);
  std::size_t done = 0;
  while (done < into.size()) {
    const std::size_t count =
        use.call("read", &FileSystem::read, offset + done, into.subspan(done));
    if (count == 0) break;
    done += count;
  }
  return done;
}

void DiskFile::write(std::uint64_t offset, std::span<Bytes> pieces) {
  begin_write();
  const Use use(*this);
  while (!pieces.empty()) {
    std::size_t count =
        use.call("write", &FileSystem::write, offset, std::span<const Bytes>(pieces));
    unsynced_ = true;
    offset += count;
    for (; !pieces.empty() && count >= pieces[0].size(); pieces = pieces.subspan(1))
      count -= pieces[0].size();
    if (count > 0) pieces[0] = pieces[0].subspan(count);
  }
}

std::uint64_t DiskFile::size() { return Use(*this).call("measure", &FileSystem::size); }

void DiskFile::resize(std::uint64_t size) {
  begin_write();
  Use(*this).call("resize", &FileSystem::resize, size);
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
    use.call("find room for", &FileSystem::allocate, begin, end + ahead - begin);
    reserved_ = end + ahead;
  } catch (const SystemError& error) {
    if (!is_lack_of_space(error)) throw;
    use.call("find room for", &FileSystem::allocate, begin, end - begin);
    reserved_ = end;
  }
}

void DiskFile::start_sync(std::uint64_t offset, std::uint64_t size) {
  const Use use(*this);
  disk_.system_->start_sync(descriptor_, offset, size);
}

void DiskFile::sync() {
  const Use use(*this);
  disk_.require_writable();
  unsynced_ = false;
  use.call("sync", &FileSystem::sync);
}

}  // namespace quire::rbf
