#include "rbf/transaction/pager.h"

#include "base/checksum.h"
#include "base/scope_exit.h"

namespace quire::rbf {

Pager::Pager(std::unique_ptr<os::FileSystem> system, PagerOptions options)
    : storage_(std::move(system), std::move(options)),
      follower_(storage_),
      coordinator_(storage_, follower_),
      writer_(storage_.registry) {}

Pager::~Pager() {
  // A destructor cannot report an error. The commits stay in the log, and the next open recovers
  // them.
  attempt([&] { close(); });
}

std::string Pager::new_temporary_name() const {
  return storage_.registry.follows() ? ""
                                     : temporary_name(storage_.log.database(), random_identity());
}

os::ForkOutcome Pager::claim(bool may_wait) {
  const bool is_sole_writer = !options().read_only && !options().shared;
  if (is_sole_writer) {
    if (const os::ForkOutcome answer = disk().claim(may_wait); answer != os::ForkOutcome::Continue)
      return answer;
  } else {
    if (!disk().drop_inherited_lock()) return os::ForkOutcome::Stale;
    // A process that has replayed the log would share its swap file with the child.
    if (!options().read_only || !is_log_as_opened()) return os::ForkOutcome::Reopen;
  }
  ProcessRegistry& registry = storage_.registry;
  registry.join_again();
  if (registry.follows()) storage_.watermark.publish_again();
  // A writer may have come before the inherited snapshots were published.
  if (!is_sole_writer && !is_log_as_opened()) return os::ForkOutcome::Reopen;
  if (is_sole_writer || registry.is_first()) storage_.commit_queue.publish_log_state();
  registry.release_open_lock();
  disk().resume_in_child();
  return os::ForkOutcome::Continue;
}

bool Pager::is_log_as_opened() {
  std::array<std::byte, kSectorSize> sector{};
  os::ScopedFile(disk().system(), Log::kName, os::OpenMode::Read).read_start(sector);
  return storage_.log.is_still_closed(sector);
}

void Pager::enter() {
  const std::scoped_lock lock(mutex_);
  if (closed_) fail(ErrorCode::Misuse, "the database {} is closed", disk().path());
  ++transactions_;
}

void Pager::leave() noexcept {
  const std::scoped_lock lock(mutex_);
  --transactions_;
}

Pager::ReadView Pager::begin_read(CommitPayload& payload) {
  enter();
  ReadView view;
  ScopeExit undo([&] {
    release_commit(view);
    leave();
  });
  if (storage_.registry.follows()) view.held_commit = follower_.hold_newest();
  view.version = versions().hold_visible(payload);
  undo.cancel();
  return view;
}

bool Pager::read_again(ReadView& view, const CommitPayload& payload) {
  if (view.slot == nullptr) view.slot = versions().acquire_slot();
  if (view.slot == nullptr) return false;
  const bool follows = storage_.registry.follows();
  // The slot is put in use before closed_ is read. close() does the reverse, so one sees the other.
  view.slot->version = follows ? ReaderSlot::kNoVersionYet : versions().visible();
  ScopeExit undo([&] { end_read(view); });
  if (closed_) return false;
  if (follows) view.held_commit = follower_.hold_newest();
  if (!versions().hold_visible_in(*view.slot, payload)) return false;
  view.version = view.slot->version.load(std::memory_order_relaxed);
  undo.cancel();
  return true;
}

void Pager::release_commit(ReadView& view) noexcept {
  if (view.held_commit) storage_.watermark.release(*view.held_commit);
  view.held_commit.reset();
}

void Pager::end_read(ReadView& view) noexcept {
  release_commit(view);
  if (view.slot != nullptr) {
    view.slot->version.store(ReaderSlot::kIdle, std::memory_order_release);
  } else {
    versions().release(view.version);
    leave();
  }
}

void Pager::require_acquired(WaitResult result) {
  if (result == WaitResult::Acquired) return;
  const std::string& path = storage_.disk.path();
  if (result == WaitResult::TimedOut)
    throw LockTimeout(
        fmt::format("the database {} is in use, by a transaction that did not end in time", path),
        name_writer());
  fail(ErrorCode::Misuse,
       "this thread already has a write transaction open on {}; commit it or roll it back first",
       path);
}

WriteCoordinator& Pager::begin_write(const Deadline& deadline) {
  require_acquired(writer_.lock(deadline));
  bool has_entered = false;
  try {
    enter();
    has_entered = true;
    require_acquired(coordinator_.lock_processes(deadline));
  } catch (...) {
    writer_.unlock();
    if (has_entered) leave();
    throw;
  }
  return coordinator_;
}

void Pager::end_write() noexcept {
  const std::uint64_t ticket = storage_.commit_queue.ticket();
  writer_.unlock();
  storage_.commit_queue.await(ticket);
  coordinator_.unlock_processes();
  leave();
}

void Pager::checkpoint_if_idle() {
  // Without the checkpoint, the commits stay safe in the log.
  attempt([&] {
    WriteCoordinator& coordinator = begin_write(Deadline::no_wait());
    const ScopeExit end([&] { end_write(); });
    coordinator.checkpointer().run();
  });
}

void Pager::close() {
  {
    const std::scoped_lock lock(mutex_);
    if (closed_.exchange(true)) return;
    if (transactions_ > 0 || versions().is_any_slot_in_use()) {
      closed_ = false;
      fail(ErrorCode::Misuse, "cannot close {} while a transaction or a snapshot is open",
           disk().path());
    }
  }
  const ScopeExit leave_directory([&] {
    storage_.registry.leave();
    disk().close();
  });
  disk().begin_closing();
  if (!options().read_only) coordinator_.close();
}

}  // namespace quire::rbf
