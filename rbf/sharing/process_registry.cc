#include "rbf/sharing/process_registry.h"

#include <unistd.h>

#include <thread>

#include "base/checksum.h"
#include "base/fail.h"
#include "base/os/process.h"

namespace quire::rbf {
namespace {

// The marks. They stand apart, since the system would list neighbours as one. A forked child keeps
// the first three, as it may be a daemon.
constexpr std::uint64_t kMemberLock = 0;
constexpr std::uint64_t kSoleWriterLock = 2;
constexpr std::uint64_t kExclusiveReaderLock = 4;
constexpr std::uint64_t kOpenLock = os::FileSystem::kFirstPrivateLock;
constexpr std::uint64_t kWriterLock = kOpenLock + 2;
constexpr std::uint64_t kStayingWriterLock = kOpenLock + 4;
// Each of these starts a range: a seat's number, the board's identity or a commit is added.
constexpr std::uint64_t kSlotLocks = 1024;
constexpr std::uint64_t kSharedHeaderLocks = std::uint64_t{1} << 60;
constexpr std::uint64_t kOldestCommitLocks = std::uint64_t{1} << 62;
constexpr std::uint64_t kLockRange = std::uint64_t{1} << 60;

// The system does not say who has set a mark. So each mark that messages speak of has a range of
// further marks, in which a process adds its id.
constexpr std::uint64_t kProcessIds = std::uint64_t{1} << 32;
constexpr std::uint64_t process_id_lock_of(std::uint64_t lock, std::int64_t process) {
  return (std::uint64_t{1} << 50) + (lock * kProcessIds) + static_cast<std::uint64_t>(process);
}

constexpr std::chrono::seconds kJoinTimeout{10};
constexpr std::chrono::milliseconds kLeaveTimeout{200};

// The course's programs may give a file of their own any name.
bool is_data_file(os::FileSystem& system, const char* name) {
  std::array<std::byte, kSignature.size()> start{};
  os::ScopedFile(system, name, os::OpenMode::Read).read_start(start);
  return text_of(start) == kSignature;
}

// After a crash the board may be empty, or begin with zeros, since it is never synced.
bool is_stale_shared_header(os::FileSystem& system) {
  os::FileStatus status;
  if (os::uninterrupted([&] { return system.status(SharedHeader::kName, status); }) < 0 ||
      !status.is_regular)
    return false;
  const os::ScopedFile file(system, SharedHeader::kName, os::OpenMode::Read);
  if (file.error() != 0) return false;
  std::array<char, SharedHeader::kTitle.size()> title{};
  file.read_start(std::as_writable_bytes(std::span(title)));
  const os::FileSystem::Result size = os::uninterrupted([&] { return system.size(file.file()); });
  return size >= 0 && std::cmp_less_equal(size, sizeof(SharedHeaderLayout)) &&
         (title == SharedHeader::kTitle || title == decltype(title){});
}

// Writing takes the space now. A store to a hole would end the process if the disk were full.
os::FileSystem::Result fill_with_zeros(os::FileSystem& system, int file, std::size_t size) {
  const std::array<std::byte, 4 * kKiB> zeros{};
  for (std::size_t done = 0; done < size;) {
    std::vector<Bytes> pieces;
    for (std::size_t at = done; at < size; at += zeros.size())
      pieces.push_back(Bytes(zeros).first(std::min(zeros.size(), size - at)));
    const os::FileSystem::Result count =
        os::uninterrupted([&] { return system.write(file, done, pieces); });
    if (count < 0) return count;
    done += static_cast<std::size_t>(count);
  }
  return 0;
}

}  // namespace

ProcessRegistry::ProcessRegistry(Disk& disk, Role role,
                                 const std::optional<os::Permissions>& permissions)
    : disk_(disk), role_(role), permissions_(permissions) {
  try {
    join();
  } catch (...) {
    leave();
    throw;
  }
}

void ProcessRegistry::set(std::uint64_t lock, bool on) {
  const os::FileSystem::Result result =
      os::uninterrupted([&] { return disk_.system().set_presence_lock(lock, on); });
  if (result < 0) disk_.fail_io("lock", "", result);
}

void ProcessRegistry::set_with_id(std::uint64_t lock, bool on) {
  set(lock, on);
  set(process_id_lock_of(lock, ::getpid()), on);
}

// Empty if the process has gone, or is of a release that does not give its id.
std::string ProcessRegistry::holder_of(std::uint64_t lock) {
  const std::optional<std::uint64_t> id = find(process_id_lock_of(lock, 0), kProcessIds);
  return id ? held_by(static_cast<std::int64_t>(*id)) : "";
}

std::optional<std::uint64_t> ProcessRegistry::find(std::uint64_t first, std::uint64_t count) {
  const os::FileSystem::Result result =
      os::uninterrupted([&] { return disk_.system().find_presence_lock(first, first + count); });
  if (result == -ENOENT) return std::nullopt;
  if (result < 0) disk_.fail_io("look at the locks on", "", result);
  return static_cast<std::uint64_t>(result) - first;
}

// Joining

// Of two that come at once, each sees the other's mark, and both step back for a random while.
void ProcessRegistry::take_open_lock(const Deadline& deadline) {
  while (true) {
    if (!find(kOpenLock)) {
      set(kOpenLock);
      if (!find(kOpenLock)) break;
      set(kOpenLock, false);
    }
    if (Deadline::Clock::now() >= deadline.time) {
      throw LockTimeout(
          fmt::format("the database {} is in use, by a process that has stopped half way "
                      "through opening or closing it",
                      disk_.path()),
          holder_of(kOpenLock));
    }
    if (deadline.check_cancelled != nullptr) deadline.check_cancelled();
    std::this_thread::sleep_for(std::chrono::microseconds(random_identity() % 2000));
  }
  attempt([&] { set(process_id_lock_of(kOpenLock, ::getpid())); });
}

void ProcessRegistry::release_open_lock() {
  if (role_ != Role::Exclusive) set_with_id(kOpenLock, false);
}

void ProcessRegistry::join() {
  if (role_ == Role::Exclusive) {
    disk_.lock(false);
    exclude_other_machines();
    return;
  }
  take_open_lock(Deadline::of(kJoinTimeout));
  set_with_id(kMemberLock);
  disk_.lock(true);
  claim_role();
  // The readers of another machine may be using the board, so it must not be replaced.
  const bool is_read_elsewhere = exclude_other_machines();
  if (!has_shared_header()) return;

  const std::optional<std::uint64_t> in_use = find(kSharedHeaderLocks, kLockRange);
  is_first_ = !in_use;
  if (in_use) {
    open_shared_header(*in_use);
  } else if (is_read_elsewhere || !create_shared_header()) {
    fall_back_to_exclusive();
    return;
  }
  is_member_ = true;
  set(kSharedHeaderLocks + shared_header_.identity());
  disk_.share(shared_header_->sync_failure);
  if (is_first_writer_ && !find(kWriterLock)) shared_header_->sync_failure = 0;
  if (is_first_writer_) shared_header_->needs_recovery = 1;
}

bool ProcessRegistry::exclude_other_machines() {
  const os::FileSystem::Result result = os::uninterrupted(
      [&] { return disk_.system().lock_machine(Log::kName, !disk_.read_only()); });
  if (result == -EWOULDBLOCK) {
    fail(ErrorCode::InUse,
         "the database {} is in use, by a process on another machine; machines can share it only "
         "to read it",
         disk_.path());
  }
  // Whoever reads the log reports one that is missing or forbidden.
  if (result < 0 && result != -ENOENT && result != -EACCES)
    disk_.fail_io("lock", Log::kName, result);
  return result > 0;
}

void ProcessRegistry::claim_role() {
  const auto refuse_beside = [&](std::uint64_t lock, std::string_view whom) {
    if (find(lock))
      fail(ErrorCode::InUse, "the database {} is in use, by {}{}", disk_.path(), whom,
           holder_of(lock));
  };
  if (role_ == Role::Reader) return;
  if (role_ == Role::ExclusiveReader) {
    for (const std::uint64_t lock : {kWriterLock, kSoleWriterLock})
      refuse_beside(lock, "a writer that this process cannot follow");
    set_with_id(kExclusiveReaderLock);
    return;
  }
  refuse_beside(kSoleWriterLock, "a writer that does not share it");
  refuse_beside(
      kExclusiveReaderLock,
      "a reader that cannot follow a writer: it is salvaging, or could not write to the directory, "
      "or could not map memory there, or began beside a reader on another machine");
  // A forked child that takes over has the role already, and its parent may not be quite gone.
  if (role_ == Role::SoleWriter && !is_forked_child_)
    refuse_beside(kWriterLock, "writers that share it; to join them, open it shared");
  if (role_ == Role::SoleWriter) set_with_id(kSoleWriterLock);
  is_first_writer_ = !find(kStayingWriterLock);
  set_with_id(kWriterLock);
  set(kStayingWriterLock);
}

void ProcessRegistry::fall_back_to_exclusive() {
  if (role_ == Role::Reader) {
    role_ = Role::ExclusiveReader;
    claim_role();
    return;
  }
  disk_.lock(false);
  release_open_lock();
  role_ = Role::Exclusive;
}

// Creates and maps quire.shared. Returns false if the disk is full, if this user may not create the
// file, or if the file system cannot map it.
bool ProcessRegistry::create_shared_header() {
  os::FileSystem& system = disk_.system();
  const auto allowed = [&](os::FileSystem::Result result, std::string_view verb, const char* name) {
    const auto error = static_cast<int>(-result);
    if (result < 0 && !is_lack_of_space(error) && !is_lack_of_permission(error))
      disk_.fail_io(verb, name, result);
    return result >= 0;
  };
  // Those who write the database might not be allowed to write a stranger's board.
  const int log_error = os::ScopedFile(system, Log::kName, os::OpenMode::Write).error();
  if (log_error != 0 && role_ == Role::Reader) return false;
  if (log_error != 0 && log_error != ENOENT) disk_.fail_io("open", Log::kName, -log_error);
  if (os::Permissions log;
      os::uninterrupted([&] { return system.permissions(Log::kName, log); }) == 0)
    permissions_ = log;

  if (is_data_file(system, SharedHeader::kName)) return false;
  const auto remove = [&] {
    return os::uninterrupted([&] { return system.remove(SharedHeader::kName); });
  };
  const os::FileSystem::Result removed = remove();
  // In a sticky directory another user's board cannot be removed, so it is used again.
  const bool reuses = removed == -EPERM && is_stale_shared_header(system);
  if (removed == -EISDIR ||
      (removed != -ENOENT && !reuses && !allowed(removed, "remove", SharedHeader::kName)))
    return false;
  const os::ScopedFile file(system, [&] {
    return reuses ? system.open(SharedHeader::kName, os::OpenMode::Write)
                  : system.create(SharedHeader::kName, permissions_);
  });
  if (!allowed(-file.error(), "create", SharedHeader::kName)) return false;
  std::shared_ptr<void> memory;
  os::FileSystem::Result result = fill_with_zeros(system, file.file(), sizeof(SharedHeaderLayout));
  if (result >= 0)
    result = os::uninterrupted([&] {
      return system.map(file.file(), sizeof(SharedHeaderLayout), os::OpenMode::Write, memory);
    });
  if (result < 0) remove();
  if (os::is_unsupported(result) || !allowed(result, "write", SharedHeader::kName)) return false;
  shared_header_ = SharedHeader(std::move(memory), random_identity() % kLockRange,
                                disk_.path_of(SharedHeader::kName));
  shared_header_->title = SharedHeader::kTitle;
  shared_header_->signature = shared_header_.signature();
  take_slot();
  return true;
}

void ProcessRegistry::open_shared_header(std::uint64_t identity) {
  os::FileSystem& system = disk_.system();
  const bool only_looks =
      role_ == Role::Reader &&
      is_lack_of_permission(
          os::ScopedFile(system, SharedHeader::kName, os::OpenMode::Write).error());
  const os::OpenMode mode = only_looks ? os::OpenMode::Read : os::OpenMode::Write;
  const os::ScopedFile file(system, SharedHeader::kName, mode);
  if (file.error() != 0 && file.error() != ENOENT)
    disk_.fail_io("open", SharedHeader::kName, -file.error());
  std::shared_ptr<void> memory;
  if (file.error() == 0) {
    os::FileSystem::Result result = os::uninterrupted([&] { return system.size(file.file()); });
    if (result == sizeof(SharedHeaderLayout))
      result = os::uninterrupted(
          [&] { return system.map(file.file(), sizeof(SharedHeaderLayout), mode, memory); });
    if (result < 0) disk_.fail_io("map", SharedHeader::kName, result);
  }
  const SharedHeader shared_header(memory, identity, disk_.path_of(SharedHeader::kName));
  if (!memory || shared_header->signature != shared_header.signature()) shared_header.damaged();
  shared_header_ = shared_header;
  if (!only_looks) take_slot();
}

// What a dead owner left is cleared before the mark brings the seat to life.
void ProcessRegistry::take_slot() {
  static const std::uint64_t program = random_identity();
  std::uint32_t slot = 0;
  while (slot < SharedHeaderLayout::kSlots && is_taken(slot)) ++slot;
  if (slot == SharedHeaderLayout::kSlots) {
    fail(ErrorCode::Limit, "the database {} is open {} times, which is the limit", disk_.path(),
         SharedHeaderLayout::kSlots);
  }
  slot_ = &shared_header_->slots[slot];
  slot_->owner_id = owner_id_ =
      (((random_identity() >> 16) + 1) * SharedHeaderLayout::kSlots) + slot;
  slot_->process = program + static_cast<std::uint64_t>(::getpid());
  slot_->waiting_since = 0;
  slot_->thread = 0;
  shared_header_.set_oldest_commit(*slot_, SharedHeader::kNoSnapshot);
  shared_header_->slots_used = std::max(shared_header_->slots_used.load(), slot + 1);
  set_with_id(kSlotLocks + slot);
}

void ProcessRegistry::join_again() {
  if (role_ == Role::Exclusive) return;
  is_member_ = false;
  is_forked_child_ = true;
  slot_ = nullptr;
  try {
    join();
  } catch (...) {
    attempt([&] { release_open_lock(); });
    throw;
  }
}

// Leaving

bool ProcessRegistry::announce_leaving() {
  if (!has_shared_header()) return false;
  set(kStayingWriterLock, false);
  return find(kStayingWriterLock).has_value();
}

// Whatever fails here, the next to come does not trust what is left.
void ProcessRegistry::leave() noexcept {
  if (!std::exchange(is_member_, false) || !disk_.is_open()) return;
  attempt([&] {
    take_open_lock(Deadline::of(kLeaveTimeout));
    if (!has_other_processes())
      os::uninterrupted([&] { return disk_.system().remove(SharedHeader::kName); });
  });
  disk_.system().unlock();
}

// The others

bool ProcessRegistry::has_other_processes() {
  return has_shared_header() && find(kSharedHeaderLocks, kLockRange);
}

bool ProcessRegistry::has_other_writers() { return find(kWriterLock).has_value(); }

// Where no member is in the way, the lock itself tells. The system's list of locks, which must do
// otherwise, may leave out processes in other containers. Either can mistake a member that is
// dying.
bool ProcessRegistry::has_old_release_readers(const Deadline& deadline) {
  constexpr int kLooks = 3;
  os::FileSystem& system = disk_.system();
  const auto look = [&] {
    if (find(kMemberLock))
      return os::uninterrupted([&] { return system.count_sharers_without(kMemberLock); }) > 0;
    const bool is_shared = os::uninterrupted([&] { return system.lock(false); }) == -EWOULDBLOCK;
    disk_.lock(true);
    return is_shared;
  };
  take_open_lock(deadline.is_unlimited() ? Deadline::of(kJoinTimeout) : deadline);
  int looks = 0;
  try {
    for (; looks < kLooks && look(); ++looks)
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
  } catch (...) {
    release_open_lock();
    throw;
  }
  release_open_lock();
  return looks == kLooks;
}

std::string ProcessRegistry::name_old_release_reader() {
  std::vector<std::int64_t> others = disk_.system().lock_holders();
  const auto own = std::ranges::find(others, ::getpid());
  if (own != others.end()) others.erase(own);
  std::erase_if(others, [&](std::int64_t id) {
    return find(process_id_lock_of(kMemberLock, id)).has_value();
  });
  // With several left, some may be members of a release that does not give its id.
  return others.size() == 1 ? held_by(others[0]) : "";
}

std::string ProcessRegistry::name_writer() {
  const std::uint64_t holder =
      role_ == Role::SharingWriter ? shared_header_->write_lock_owner.load() : owner_id_;
  if (holder == owner_id_) return held_by(::getpid());
  return holder == 0 ? "" : holder_of(kSlotLocks + slot_of(holder));
}

bool ProcessRegistry::is_write_lock_with_this_thread() const {
  if (role_ != Role::SharingWriter) return false;
  const std::uint64_t holder = shared_header_->write_lock_owner;
  const ProcessSlot& slot = shared_header_->slots[slot_of(holder)];
  return holder != 0 && slot.owner_id == holder && slot.process == slot_->process &&
         slot.thread == os::thread_number();
}

bool ProcessRegistry::is_taken(std::size_t slot) { return find(kSlotLocks + slot).has_value(); }

bool ProcessRegistry::is_alive(std::uint64_t owner_id) {
  return shared_header_->slots[slot_of(owner_id)].owner_id == owner_id &&
         is_taken(slot_of(owner_id));
}

// The system names any one mark in a range, so the range is split around it.
std::optional<std::size_t> ProcessRegistry::find_slot(
    const std::function<bool(const ProcessSlot&)>& test) {
  std::vector<std::pair<std::size_t, std::size_t>> ranges{{0, SharedHeaderLayout::kSlots}};
  while (!ranges.empty()) {
    const auto [first, end] = ranges.back();
    ranges.pop_back();
    const std::optional<std::uint64_t> found =
        first < end ? find(kSlotLocks + first, end - first) : std::nullopt;
    if (!found) continue;
    const std::size_t slot = first + *found;
    if (test(shared_header_->slots[slot])) return slot;
    ranges.insert(ranges.end(), {{first, slot}, {slot + 1, end}});
  }
  return std::nullopt;
}

void ProcessRegistry::set_oldest_commit_lock(std::uint64_t commit, bool on) {
  set(kOldestCommitLocks + std::min(commit, kLockRange), on);
}

bool ProcessRegistry::has_oldest_commit_lock_before(std::uint64_t commit) {
  return find(kOldestCommitLocks, std::min(commit, kLockRange + 1)).has_value();
}

}  // namespace quire::rbf
