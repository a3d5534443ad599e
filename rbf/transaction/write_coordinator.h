// The writer's way to the disk.
//
// A commit goes to the log. The pages it changed stay in the pool until a checkpoint writes them
// home. A writer that finds the last one's work unfinished, be it at opening or on getting its
// turn, trusts only the log, and settles everything by that.
#pragma once

#include "rbf/recovery/checkpointer.h"
#include "rbf/recovery/log_follower.h"
#include "rbf/sharing/process_write_lock.h"
#include "rbf/transaction/change_set.h"

namespace quire::rbf {

// For the writer alone, but for unlock_processes().
class WriteCoordinator : Immovable {
 public:
  WriteCoordinator(Storage& storage, LogFollower& follower);

  void close();

  // The process has the turn from the first of these to the last, for all its threads.
  WaitResult lock_processes(const Deadline& deadline);
  void unlock_processes() noexcept;

  Checkpointer& checkpointer() { return checkpointer_; }
  CommitQueue& commit_queue() { return storage_.commit_queue; }

  // In commit.cc. Logs the versions that `stamp` sees, and if this returns, they are in the log.
  // With `durable`, the log is synced too. The caller must then confirm or revoke the commit.
  void prepare_commit(ChangeSet& changes, VersionNumber version, Pins& pins, bool durable);
  // Returns the commit's number.
  std::uint64_t confirm_commit(const ChangeSet& changes) noexcept;
  void revoke_commit() noexcept;

 private:
  bool has_process_lock() const { return storage_.registry.role() == Role::SharingWriter; }
  bool try_lock_processes();
  WaitResult take_process_lock(const Deadline& deadline);
  void settle(const Deadline& deadline);
  void keep_old_releases_out(const Deadline& deadline);
  void recover();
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

  std::mutex mutex_;  // Guards what follows.
  std::condition_variable lock_released_;
  std::size_t lock_users_ = 0;  // A writer, and those that wait for their sync.
  Deadline::Clock::time_point released_at_;
};

}  // namespace quire::rbf
