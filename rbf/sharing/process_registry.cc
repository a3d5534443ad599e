#include "rbf/sharing/process_registry.h"

#include "base/checksum.h"
#include "base/fail.h"
#include "base/os/process.h"
#include "base/scope_exit.h"

namespace quire::rbf {
namespace {

using Locks = PresenceLocks;

constexpr std::chrono::seconds kJoinTimeout{10};
constexpr std::chrono::milliseconds kLeaveTimeout{200};

}  // namespace

ProcessRegistry::ProcessRegistry(Disk& disk, Role role,
                                 const std::optional<os::Permissions>& permissions)
    : disk_(disk), locks_(disk), role_(role), permissions_(permissions) {
  ScopeExit undo([&] { leave(); });
  join();
  undo.cancel();
}

// Joining

// A presence lock blocks nobody, so each process sets it and then looks for another's. Two that
// come at once see each other, and both back off for a random time.
void ProcessRegistry::take_open_lock(const Deadline& deadline) {
  while (true) {
    if (!locks_.find(Locks::kOpening)) {
      locks_.set(Locks::kOpening);
      if (!locks_.find(Locks::kOpening)) break;
      locks_.set(Locks::kOpening, false);
    }
    if (Deadline::Clock::now() >= deadline.time) {
      throw LockTimeout(
          fmt::format("the database {} is in use, by a process that has stopped half way "
                      "through opening or closing it",
                      disk_.path()),
          locks_.holder_of(Locks::kOpening));
    }
    deadline.check_cancelled();
    os::sleep_for(std::chrono::microseconds(random_identity() % 2000));
  }
  // The id only improves the error message of another process, so a failure here does not matter.
  attempt([&] { locks_.set(Locks::id_lock(Locks::kOpening, os::process_id())); });
}

void ProcessRegistry::release_open_lock() {
  if (role_ != Role::Exclusive) locks_.set_with_id(Locks::kOpening, false);
}

void ProcessRegistry::join() {
  if (role_ == Role::Exclusive) {
    disk_.lock(false);
    exclude_other_machines();
    return;
  }
  take_open_lock(Deadline::of(kJoinTimeout));
  locks_.set_with_id(Locks::kRegistered);
  disk_.lock(true);
  claim_role();
  // The readers of another machine may be using the shared-memory header, so it must not be
  // replaced.
  const bool is_read_elsewhere = exclude_other_machines();
  if (!has_shared_header()) return;

  const std::optional<std::uint64_t> in_use = locks_.find(Locks::kSharedHeaders, Locks::kRangeSize);
  is_first_ = !in_use;
  if (in_use) {
    open_shared_header(*in_use);
  } else if (is_read_elsewhere || !create_shared_header()) {
    fall_back_to_exclusive();
    return;
  }
  is_registered_ = true;
  locks_.set(Locks::kSharedHeaders + shared_header_.identity());
  disk_.share(shared_header_->sync_failure);
  // The first writer runs recovery, which also mends what a failed sync has left.
  if (is_first_writer_ && !locks_.find(Locks::kWriter)) shared_header_->sync_failure = 0;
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
  // A log that is missing or forbidden is reported later, by the code that reads it.
  if (result < 0 && result != -ENOENT && result != -EACCES)
    disk_.fail_io("lock", Log::kName, result);
  return result > 0;
}

void ProcessRegistry::claim_role() {
  const auto refuse_beside = [&](std::uint64_t lock, std::string_view whom) {
    if (locks_.find(lock))
      fail(ErrorCode::InUse, "the database {} is in use, by {}{}", disk_.path(), whom,
           locks_.holder_of(lock));
  };
  if (role_ == Role::Reader) return;
  if (role_ == Role::ExclusiveReader) {
    for (const std::uint64_t lock : {Locks::kWriter, Locks::kSoleWriter})
      refuse_beside(lock, "a writer that this process cannot follow");
    locks_.set_with_id(Locks::kExclusiveReader);
    return;
  }
  refuse_beside(Locks::kSoleWriter, "a writer that does not share it");
  refuse_beside(
      Locks::kExclusiveReader,
      "a reader that cannot follow a writer: it is salvaging, or could not write to the directory, "
      "or could not map memory there, or began beside a reader on another machine");
  // A forked child inherits the sole-writer lock, and its parent may not have finished exiting.
  if (role_ == Role::SoleWriter && !is_forked_child_)
    refuse_beside(Locks::kWriter, "writers that share it; to join them, open it shared");
  if (role_ == Role::SoleWriter) locks_.set_with_id(Locks::kSoleWriter);
  is_first_writer_ = !locks_.find(Locks::kStayingWriter);
  locks_.set_with_id(Locks::kWriter);
  locks_.set(Locks::kStayingWriter);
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

bool ProcessRegistry::create_shared_header() {
  os::FileSystem& system = disk_.system();
  // A reader that may not write the log creates no header, since the database's writers might not
  // be allowed to write to a file of that user's.
  const int log_error = os::ScopedFile(system, Log::kName, os::OpenMode::Write).error();
  if (log_error != 0 && role_ == Role::Reader) return false;
  if (log_error != 0 && log_error != ENOENT) disk_.fail_io("open", Log::kName, -log_error);
  if (os::Permissions log;
      os::uninterrupted([&] { return system.permissions(Log::kName, log); }) == 0)
    permissions_ = log;
  std::optional<SharedHeader> created =
      SharedHeader::create(disk_, random_identity() % Locks::kRangeSize, permissions_);
  if (!created) return false;
  shared_header_ = std::move(*created);
  take_slot();
  return true;
}

void ProcessRegistry::open_shared_header(std::uint64_t identity) {
  const bool may_only_read =
      role_ == Role::Reader &&
      is_lack_of_permission(
          os::ScopedFile(disk_.system(), SharedHeader::kName, os::OpenMode::Write).error());
  shared_header_ =
      SharedHeader::open(disk_, identity, may_only_read ? os::OpenMode::Read : os::OpenMode::Write);
  if (!may_only_read) take_slot();
}

// Whatever a dead owner left in the slot is cleared before the presence lock shows it as taken.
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
  slot_->process = program + static_cast<std::uint64_t>(os::process_id());
  slot_->waiting_since = 0;
  slot_->thread = 0;
  shared_header_.set_oldest_commit(*slot_, SharedHeader::kNoSnapshot);
  shared_header_->slots_used = std::max(shared_header_->slots_used.load(), slot + 1);
  locks_.set_with_id(Locks::kSlots + slot);
}

void ProcessRegistry::join_again() {
  if (role_ == Role::Exclusive) return;
  is_registered_ = false;
  is_forked_child_ = true;
  slot_ = nullptr;
  // If joining fails, its error is the one to report. The open lock ends with the process even if
  // it cannot be released here.
  ScopeExit undo([&] { attempt([&] { release_open_lock(); }); });
  join();
  undo.cancel();
}

// Leaving

bool ProcessRegistry::announce_leaving() {
  if (!has_shared_header()) return false;
  locks_.set(Locks::kStayingWriter, false);
  return locks_.find(Locks::kStayingWriter).has_value();
}

// The last process to leave removes the shared-memory header.
void ProcessRegistry::leave() noexcept {
  if (!std::exchange(is_registered_, false) || !disk_.is_open()) return;
  // A header that stays behind does no harm, because the next first process replaces it.
  attempt([&] {
    take_open_lock(Deadline::of(kLeaveTimeout));
    if (!has_other_processes())
      os::uninterrupted([&] { return disk_.system().remove(SharedHeader::kName); });
  });
  disk_.system().unlock();
}

// The other processes

bool ProcessRegistry::has_other_processes() {
  return has_shared_header() && locks_.find(Locks::kSharedHeaders, Locks::kRangeSize);
}

// With no other registered process, an attempt at the exclusive lock gives the answer. Otherwise
// the system's list of locks must do, though it may leave out processes in other containers. Either
// way a registered process that is just dying can look unregistered, so the check is repeated.
bool ProcessRegistry::has_old_release_readers(const Deadline& deadline) {
  constexpr int kLooks = 3;
  os::FileSystem& system = disk_.system();
  const auto look = [&] {
    if (locks_.find(Locks::kRegistered))
      return os::uninterrupted([&] { return system.count_sharers_without(Locks::kRegistered); }) >
             0;
    const bool is_shared = os::uninterrupted([&] { return system.lock(false); }) == -EWOULDBLOCK;
    disk_.lock(true);
    return is_shared;
  };
  take_open_lock(deadline.is_unlimited() ? Deadline::of(kJoinTimeout) : deadline);
  int looks = 0;
  try {
    for (; looks < kLooks && look(); ++looks) os::sleep_for(std::chrono::milliseconds(2));
  } catch (...) {
    release_open_lock();
    throw;
  }
  release_open_lock();
  return looks == kLooks;
}

std::string ProcessRegistry::name_old_release_reader() {
  std::vector<std::int64_t> others = disk_.system().lock_holders();
  const auto own = std::ranges::find(others, os::process_id());
  if (own != others.end()) others.erase(own);
  std::erase_if(others, [&](std::int64_t id) {
    return locks_.find(Locks::id_lock(Locks::kRegistered, id)).has_value();
  });
  // With several left, some may be registered processes of a release that does not give its id.
  return others.size() == 1 ? held_by(others[0]) : "";
}

std::string ProcessRegistry::name_writer() {
  const std::uint64_t holder =
      role_ == Role::SharingWriter ? shared_header_->write_lock_owner.load() : owner_id_;
  if (holder == owner_id_) return held_by(os::process_id());
  return holder == 0 ? "" : locks_.holder_of(Locks::kSlots + slot_of(holder));
}

bool ProcessRegistry::is_write_lock_with_this_thread() const {
  if (role_ != Role::SharingWriter) return false;
  const std::uint64_t holder = shared_header_->write_lock_owner;
  const ProcessSlot& slot = shared_header_->slots[slot_of(holder)];
  return holder != 0 && slot.owner_id == holder && slot.process == slot_->process &&
         slot.thread == os::thread_number();
}

bool ProcessRegistry::is_alive(std::uint64_t owner_id) {
  return shared_header_->slots[slot_of(owner_id)].owner_id == owner_id &&
         is_taken(slot_of(owner_id));
}

// The system reports any one lock in a range, so the range is split round each lock that is found.
std::optional<std::size_t> ProcessRegistry::find_slot(
    const std::function<bool(const ProcessSlot&)>& test) {
  std::vector<std::pair<std::size_t, std::size_t>> ranges{{0, SharedHeaderLayout::kSlots}};
  while (!ranges.empty()) {
    const auto [first, end] = ranges.back();
    ranges.pop_back();
    const std::optional<std::uint64_t> found =
        first < end ? locks_.find(Locks::kSlots + first, end - first) : std::nullopt;
    if (!found) continue;
    const std::size_t slot = first + *found;
    if (test(shared_header_->slots[slot])) return slot;
    ranges.insert(ranges.end(), {{first, slot}, {slot + 1, end}});
  }
  return std::nullopt;
}

}  // namespace quire::rbf
