// The write coordinator is the writer's way to the disk. It does three things:
//
//   - It takes the write lock among processes, on behalf of all the threads of this one.
//   - It writes a transaction's changes to the write-ahead log (log_changes.cc). The changed pages
//     stay dirty in the buffer pool until a checkpoint writes them to the data files.
//   - It runs recovery if the last writer left its work unfinished, whether that is found at
//     opening or on taking the lock. Recovery trusts only the log.
#pragma once

#include "rbf/recovery/checkpointer.h"
#include "rbf/recovery/log_follower.h"
#include "rbf/sharing/process_write_lock.h"
#include "rbf/transaction/change_set.h"

namespace quire::rbf {

// Only the holder of the ThreadWriteLock may call it, except for unlock_processes().
class WriteCoordinator : Immovable {
 public:
  WriteCoordinator(Storage& storage, LogFollower& follower);

  // The last writer to close checkpoints, and closes the log.
  void close();

  // These calls nest. The process holds the lock from the first call of lock_processes() until each
  // call has had its unlock_processes(). They do nothing unless the database is `shared`.
  WaitResult lock_processes(const Deadline& deadline);
  void unlock_processes() noexcept;

  Checkpointer& checkpointer() { return checkpointer_; }
  CommitQueue& commit_queue() { return storage_.commit_queue; }

  // Writes the changed pages, as of `version`, to the log, and syncs it if `durable`. The caller
  // must then confirm or revoke the commit.
  void prepare_commit(ChangeSet& changes, VersionNumber version, Pins& pins, bool durable);
  // Makes the commit final, and returns its number.
  std::uint64_t confirm_commit(const ChangeSet& changes) noexcept;
  void revoke_commit() noexcept;

 private:
  bool is_shared_writer() const { return storage_.registry.role() == Role::SharingWriter; }
  bool try_lock_processes();
  WaitResult take_process_lock(const Deadline& deadline);
  void recover(const Deadline& deadline);
  void exclude_old_releases(const Deadline& deadline);
  void finish_interrupted_work();
  void close_log();

  void prepare_files(const ChangeSet& changes, bool bulk, VersionNumber version, Pins& pins);
  void log_file(FileAccess& access, const ChangeSet& changes, bool with_fresh_pages, Pins& pins);
  void log_page(FileAccess& access, PageId id, Pins& pins);

  Storage& storage_;
  Disk& disk_;
  Log& log_;
  BufferPool& pool_;
  LogFollower& follower_;
  Checkpointer checkpointer_;
  ProcessWriteLock process_lock_;

  std::mutex mutex_;  // Guards process_lock_ and the members below.
  std::condition_variable lock_released_;
  std::size_t lock_users_ = 0;  // These are the writer, and the threads that wait for a sync.
  Deadline::Clock::time_point released_at_;
};

}  // namespace quire::rbf
