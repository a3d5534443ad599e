#include "rbf/file/disk.h"

#include <cerrno>

#include "base/fail.h"

namespace quire::rbf {
namespace {

// The shared flag has this value ("FAIL") after a failed sync. It is not just any nonzero number,
// because shared memory may be damaged.
constexpr std::uint32_t kFailed = 0x4C494146;

}  // namespace

std::string held_by(std::int64_t process) {
  return fmt::format("; {} holds it", os::describe_process(process));
}

Disk::Disk(std::unique_ptr<os::FileSystem> system, bool read_only)
    : system_(std::move(system)), path_(system_->path()), read_only_(read_only) {}

Disk::~Disk() {
  if (is_inherited()) {
    close_in_child();
  } else {
    close();
  }
}

void Disk::lock(bool shared) {
  const Result result = os::uninterrupted([&] { return system_->lock(shared); });
  if (result == -EWOULDBLOCK) {
    const std::vector<std::int64_t> holders = system_->lock_holders();
    fail(ErrorCode::InUse, "the database {} is in use, {}{}", path_,
         shared ? "by a program that lets no other in" : "and this program needs it for itself",
         holders.empty() ? "" : held_by(holders.front()));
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

void Disk::fail_sync(std::string_view name, Result result) {
  note_failed_sync();
  fail_io("sync", name, result);
}

std::optional<std::uint64_t> Disk::inode(const std::string& name) {
  require_not_inherited();
  os::FileStatus found;
  const Result result = os::uninterrupted([&] { return system_->status(name, found); });
  if (result == -ENOENT) return std::nullopt;
  if (result < 0) fail_io("look up", name, result);
  return found.inode;
}

std::optional<os::Permissions> Disk::permissions(const std::string& name) {
  require_not_inherited();
  os::Permissions found;
  const std::scoped_lock lock(mutex_);
  const Result result = with_spare_descriptor([&] { return system_->permissions(name, found); });
  if (result == -ENOENT) return std::nullopt;
  if (result < 0) fail_io("look up", name, result);
  return found;
}

// Runs a call that needs a descriptor, and first closes idle files to stay within max_open_. If the
// process runs out of descriptors even so, this database gives up half of its own.
Disk::Result Disk::with_spare_descriptor(const std::function<Result()>& open) {
  while (true) {
    while (open_files_.size() >= max_open_ && close_idle_file()) continue;
    const Result result = os::uninterrupted(open);
    if ((result != -EMFILE && result != -ENFILE) || !close_idle_file()) return result;
    max_open_ = std::max<std::size_t>(open_files_.size() / 2, 2);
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

void Disk::read_start(const std::string& name, MutableBytes into) {
  const std::scoped_lock lock(mutex_);
  const Result result = with_spare_descriptor([&]() -> Result {
    os::FileStatus found;
    const Result looked_up = system_->status(name, found);
    if (!found.is_regular) return 0;
    if (looked_up < 0) return looked_up;
    const os::ScopedFile file(*system_, name.c_str(), os::OpenMode::Read);
    return file.error() != 0 ? -file.error() : os::read_fully(*system_, file.file(), 0, into);
  });
  if (result < 0 && result != -ENOENT && !is_lack_of_permission(static_cast<int>(-result)))
    fail_io("read", name, result);
}

void Disk::remove(const std::string& name) {
  begin_name_change();
  const Result result = os::uninterrupted([&] { return system_->remove(name); });
  if (result < 0 && result != -ENOENT) fail_io("remove", name, result);
}

void Disk::rename(const std::string& from, const std::string& to) {
  begin_name_change();
  const Result result = os::uninterrupted([&] { return system_->rename(from, to); });
  if (result < 0) fail_io("rename a file to", to, result);
}

bool Disk::may_remove(const std::string& name) {
  require_not_inherited();
  const Result result = os::uninterrupted([&] { return system_->may_remove(name); });
  return !is_lack_of_permission(static_cast<int>(-result));
}

void Disk::require_removable(const std::string& name) {
  if (may_remove(name)) return;
  throw SystemError(EPERM, "remove or replace " + path_of(name),
                    "; that takes the right to write to the directory and, if it has the sticky "
                    "bit, to own it or the file");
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
  if (!names_changed_.exchange(false)) return;
  const Result result = os::uninterrupted([&] { return system_->sync_directory(); });
  // Some file systems, such as VirtualBox's shared folders, cannot sync a directory.
  if (result < 0 && !os::is_unsupported(result)) fail_sync("", result);
}

void Disk::begin_name_change() {
  require_writable();
  ownership_.note_write();
  names_changed_ = true;
}

void Disk::require_writable() const {
  require_not_inherited();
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

void Disk::close_all_files() noexcept {
  while (!open_files_.empty()) open_files_.back()->close();
}

void Disk::close() noexcept {
  const std::scoped_lock lock(mutex_);
  close_all_files();
  if (system_) system_->unlock();
  system_.reset();
  ownership_.note_closing();
  ownership_.leave();
}

void Disk::require_not_inherited() const {
  if (!is_inherited()) return;
  fail(ErrorCode::Misuse,
       "the database {} was opened before a fork, and is still the parent's; a child must open its "
       "own",
       path_);
}

os::ForkOutcome Disk::claim(bool may_wait) {
  return system_ ? ownership_.claim(may_wait) : os::ForkOutcome::Stale;
}

bool Disk::drop_inherited_lock() {
  if (!system_ || !ownership_.has_descriptors()) return false;
  system_ = system_->reopen();
  return true;
}

void Disk::close_in_child() noexcept {
  if (!ownership_.has_descriptors()) return;
  // The mutex may be held for ever, by a thread that the fork did not copy.
  if (const std::unique_lock lock(mutex_, std::try_to_lock); lock) close_all_files();
  system_.reset();
  ownership_.leave();
}

// The owner may have died as it closed, and left the lock to this child.
std::unique_ptr<os::FileSystem> Disk::reopen() {
  system_->unlock();
  return system_->reopen();
}

// Closes the least recently used idle file, and returns false if there is none. A write error can
// be lost with the descriptor that saw it, so files that await a sync are the last to be closed,
// and are synced first.
bool Disk::close_idle_file() {
  DiskFile* victim = nullptr;
  const auto rank = [](const DiskFile* file) {
    return std::pair(file->unsynced_.load(), file->last_used_.load());
  };
  for (DiskFile* file : open_files_) {
    if (file->is_unnamed_ || file->users_ > 0) continue;
    if (victim == nullptr || rank(file) < rank(victim)) victim = file;
  }
  if (victim == nullptr) return false;
  if (victim->unsynced_.exchange(false)) {
    const Result result = os::uninterrupted([&] { return system_->sync(victim->descriptor_); });
    if (result < 0) fail_sync(victim->name_, result);
  }
  victim->close_unless_used();
  return true;
}

}  // namespace quire::rbf
