// This part of WriteCoordinator locks, recovers and closes. log_changes.cc writes commits.
#include "rbf/transaction/write_coordinator.h"

#include "base/scope_exit.h"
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
  if (!is_shared_writer()) {
    recover({});
  } else if (storage.registry.is_first_writer() && try_lock_processes()) {
    unlock_processes();
  }
}

// The write lock among processes

WaitResult WriteCoordinator::lock_processes(const Deadline& deadline) {
  if (!is_shared_writer()) return WaitResult::Acquired;
  std::unique_lock lock(mutex_);
  // The threads that still use the lock only wait for a sync. If another process is overdue, this
  // thread does not join them, or the process might never release the lock.
  for (const bool yields = lock_users_ > 0 && process_lock_.has_overdue_waiter();
       yields && lock_users_ > 0;) {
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

// Opening and closing wait only briefly, since the next holder of the lock can do their work.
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
  shared_header.state(sequence);  // This throws if the header, and so the lock in it, is damaged.
  const WaitResult result = process_lock_.lock(deadline);
  if (result != WaitResult::Acquired) return result;

  ScopeExit undo([&] {
    follower_.resume();
    process_lock_.unlock(false);
  });
  disk_.require_writable();
  // The published state is checked against the log, unless this process released the lock just now.
  const bool is_as_left = process_lock_.was_last_holder() && process_lock_.was_left_clean() &&
                          Deadline::Clock::now() - released_at_ < Deadline::kQueueJump;
  if (!is_as_left) disk_.note_other_writer();
  if (is_as_left ||
      (process_lock_.was_left_clean() && log_.continue_from(shared_header.state(sequence)) &&
       log_.excludes_old_releases())) {
    follower_.pause();
  } else {
    recover(deadline);
  }
  undo.cancel();
  return WaitResult::Acquired;
}

void WriteCoordinator::unlock_processes() noexcept {
  if (!is_shared_writer()) return;
  const std::scoped_lock lock(mutex_);
  if (--lock_users_ > 0) return;
  follower_.resume();
  released_at_ = Deadline::Clock::now();
  process_lock_.unlock(storage_.files.are_renames_applied());
  lock_released_.notify_one();
}

// Recovery

// A commit that is whole in the log counts, whether or not its writer lived to publish it. Until a
// checkpoint is complete the log is unchanged, so a crash during recovery only means recovering
// again.
void WriteCoordinator::recover(const Deadline& deadline) {
  try {
    disk_.note_other_writer();
    if (!storage_.registry.is_first() || is_shared_writer()) {
      log_.read_header();
      log_.find_end(false);
    }
    exclude_old_releases(deadline);
    if (log_.state().is_open()) log_.rewrite();
    storage_.commit_queue.publish_log_state();
    follower_.pause();
    finish_interrupted_work();
  } catch (const SystemError& error) {
    // On a file system that copies on write, even overwriting takes space.
    if (!is_lack_of_space(error) || is_shared_writer()) throw;
    disk_.refuse_changes();
  }
}

void WriteCoordinator::exclude_old_releases(const Deadline& deadline) {
  if (!storage_.registry.has_shared_header()) return;
  log_.exclude_old_releases(true);
  if (!storage_.registry.has_old_release_readers(deadline)) return;
  log_.exclude_old_releases(false);
  fail(ErrorCode::InUse,
       "the database {} is in use, by a program that has a shared lock (flock) on the directory, "
       "such as a script or a reader of an earlier release{}",
       disk_.path(), storage_.registry.name_old_release_reader());
}

void WriteCoordinator::finish_interrupted_work() {
  const bool is_open = log_.state().is_open();
  if (is_open) rename_as_logged(storage_);
  // The records of an unfinished commit are made invalid before its temporary files are removed.
  if (is_open && log_.size() > 0) {
    log_.resume();
  } else if (is_open) {
    checkpointer_.reset_log();
  }
  storage_.files.apply_renames();
  checkpointer_.find_leftovers();
  checkpointer_.remove_leftovers();
  if (log_.size() > 0) checkpointer_.run_if_space_allows();
}

// Closing

void WriteCoordinator::close() {
  if (disk_.refuses_changes()) return;
  disk_.require_writable();
  if (!is_shared_writer()) {
    close_log();
    return;
  }
  log_.sync();
  if (storage_.registry.announce_leaving() || !try_lock_processes()) return;
  if (!storage_.registry.announce_leaving()) close_log();
  unlock_processes();
}

// If no checkpoint is possible, the commits stay in the log, which has been synced.
void WriteCoordinator::close_log() {
  if (checkpointer_.run_if_space_allows()) {
    // The counters are only statistics, so a failure to save them loses no data.
    for (const std::shared_ptr<CachedFile>& file : storage_.files.open_files())
      attempt([&] { file->save_counters(checkpointer_.checkpointed_record_count(*file)); });
    if (log_.state().is_open()) {
      if (!log_.can_close()) checkpointer_.reset_log();
      log_.close(storage_.files.manifest());
      storage_.commit_queue.publish_log_state();
    }
  }
  // If this fails, old releases refuse the database until this release has closed it once more.
  attempt([&] { log_.exclude_old_releases(false); });
}

}  // namespace quire::rbf
