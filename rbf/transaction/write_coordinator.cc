// Opening, turns, recovery and closing. See commit.cc for the rest.
#include "rbf/transaction/write_coordinator.h"

#include "rbf/recovery/replay.h"

namespace quire::rbf {

WriteCoordinator::WriteCoordinator(Storage& storage, LogFollower& follower)
    : storage_(storage),
      disk_(storage.disk),
      log_(storage.log),
      pool_(storage.pool),
      follower_(follower),
      checkpointer_(storage),
      process_lock_(storage.registry) {
  if (storage.options.read_only) return;
  if (!has_process_lock()) {
    settle({});
  } else if (storage.registry.is_first_writer() && try_lock_processes()) {
    unlock_processes();
  }
}

// Turns

WaitResult WriteCoordinator::lock_processes(const Deadline& deadline) {
  if (!has_process_lock()) return WaitResult::Acquired;
  std::unique_lock lock(mutex_);
  // The threads that keep the turn only wait for a sync by now, and another process is next.
  for (const bool yields = lock_users_ > 0 && process_lock_.is_owed(); yields && lock_users_ > 0;) {
    const Deadline::Clock::time_point now = Deadline::Clock::now();
    if (now >= deadline.time) return WaitResult::TimedOut;
    lock_released_.wait_until(lock, std::min(deadline.time, now + Deadline::kPollInterval));
  }
  if (lock_users_ == 0) {
    const WaitResult result = take_process_lock(deadline);
    if (result != WaitResult::Acquired) return result;
  }
  ++lock_users_;
  return WaitResult::Acquired;
}

// For opening and closing, which can leave their work to the next turn.
bool WriteCoordinator::try_lock_processes() {
  try {
    return lock_processes(Deadline::of(std::chrono::seconds(1))) == WaitResult::Acquired;
  } catch (const LockTimeout&) {
    return false;
  } catch (const SystemError& error) {
    if (!is_lack_of_space(error)) throw;
    return false;
  }
}

WaitResult WriteCoordinator::take_process_lock(const Deadline& deadline) {
  const SharedHeader& shared_header = storage_.registry.shared_header();
  std::uint64_t sequence = 0;
  shared_header.head(sequence);  // A damaged board cannot say whose turn it is.
  const WaitResult result = process_lock_.take(deadline);
  if (result != WaitResult::Acquired) return result;

  try {
    disk_.require_writable();
    // The board is checked against the log itself, unless this process has only just left both.
    const bool is_as_left = process_lock_.was_own() && process_lock_.was_settled() &&
                            Deadline::Clock::now() - released_at_ < Deadline::kQueueJump;
    if (!is_as_left) disk_.note_other_writer();
    if (is_as_left ||
        (process_lock_.was_settled() && log_.take_over(shared_header.head(sequence)) &&
         log_.excludes_old_releases())) {
      follower_.lead();
    } else {
      settle(deadline);
    }
  } catch (...) {
    follower_.stop_leading();
    process_lock_.give(false);
    throw;
  }
  return WaitResult::Acquired;
}

void WriteCoordinator::unlock_processes() noexcept {
  if (!has_process_lock()) return;
  const std::scoped_lock lock(mutex_);
  if (--lock_users_ > 0) return;
  follower_.stop_leading();
  released_at_ = Deadline::Clock::now();
  process_lock_.give(storage_.files.are_renames_applied());
  lock_released_.notify_one();
}

// Recovery

// A commit that is whole in the log counts, whether or not its writer lived to publish it. Until a
// checkpoint is complete the log is unchanged, so a crash in here just means settling again.
void WriteCoordinator::settle(const Deadline& deadline) {
  try {
    disk_.note_other_writer();
    if (!storage_.registry.is_first() || has_process_lock()) {
      log_.read_header();
      log_.find_end(false);
    }
    keep_old_releases_out(deadline);
    if (log_.head().is_open()) log_.rewrite();
    storage_.commit_queue.publish_head();
    follower_.lead();
    recover();
  } catch (const SystemError& error) {
    // On a file system that copies on write, even overwriting takes space.
    if (!is_lack_of_space(error) || has_process_lock()) throw;
    disk_.refuse_changes();
  }
}

void WriteCoordinator::keep_old_releases_out(const Deadline& deadline) {
  if (!storage_.registry.has_shared_header()) return;
  log_.exclude_old_releases(true);
  if (!storage_.registry.has_old_release_readers(deadline)) return;
  log_.exclude_old_releases(false);
  fail(ErrorCode::InUse,
       "the database {} is in use, by a program that has a shared lock (flock) on the directory, "
       "such as a script or a reader of an earlier release{}",
       disk_.path(), storage_.registry.name_old_release_reader());
}

void WriteCoordinator::recover() {
  const bool is_open = log_.head().is_open();
  if (is_open) rename_as_logged(storage_);
  // The remains of a failed commit must not outlive its files.
  if (is_open) log_.size() == 0 ? checkpointer_.reset_log() : log_.resume();
  storage_.files.apply_renames();
  checkpointer_.find_leftovers();
  checkpointer_.remove_leftovers();
  if (log_.size() > 0) checkpointer_.run_if_there_is_room();
}

// Closing

// The last writer to leave closes the log.
void WriteCoordinator::close() {
  if (disk_.refuses_changes()) return;
  disk_.require_writable();
  if (!has_process_lock()) {
    close_log();
    return;
  }
  log_.sync();
  if (storage_.registry.announce_leaving() || !try_lock_processes()) return;
  if (!storage_.registry.announce_leaving()) close_log();
  unlock_processes();
}

// Where no checkpoint is possible the commits stay in the log, which is synced.
void WriteCoordinator::close_log() {
  if (checkpointer_.run_if_there_is_room()) {
    for (const std::shared_ptr<CachedFile>& file : storage_.files.open_files())
      attempt([&] { file->save_counters(); });
    if (log_.head().is_open()) {
      if (!log_.can_close()) checkpointer_.reset_log();
      log_.close(storage_.files.manifest());
      storage_.commit_queue.publish_head();
    }
  }
  attempt([&] { log_.exclude_old_releases(false); });
}

}  // namespace quire::rbf
