// The writer's way to the disk.
//
// A commit goes to the log. The pages it changed stay in the pool until a checkpoint writes them
// home. A writer that finds the last one's work unfinished, be it at opening or on getting its
// turn, trusts only the log, and settles everything by that.
#pragma once

#include "rbf/recovery/checkpointer.h"
#include "rbf/recovery/follower.h"
#include "rbf/sharing/turn.h"
#include "rbf/transaction/change_set.h"

namespace quire::rbf {

// For the writer alone, but for leave_turn().
class Journal : Immovable {
 public:
  Journal(Storage& storage, Follower& follower);

  void close();

  // The process has the turn from the first of these to the last, for all its threads.
  Waited enter_turn(const Patience& patience);
  void leave_turn() noexcept;

  Checkpointer& checkpointer() { return checkpointer_; }
  Publisher& publisher() { return storage_.publisher; }

  // In commit.cc. Logs the versions that `stamp` sees, and if this returns, they are in the log.
  // With `durable`, the log is synced too. The caller must then confirm or revoke the commit.
  void prepare_commit(ChangeSet& changes, Stamp stamp, Pins& pins, bool durable);
  // Returns the commit's number.
  std::uint64_t confirm_commit(const ChangeSet& changes) noexcept;
  void revoke_commit() noexcept;

 private:
  bool takes_turns() const { return storage_.members.role() == Role::SharingWriter; }
  bool enter_turn_if_possible();
  Waited take_turn(const Patience& patience);
  void settle(const Patience& patience);
  void keep_old_releases_out(const Patience& patience);
  void recover();
  void close_log();

  void prepare_files(const ChangeSet& changes, bool bulk, Stamp stamp, Pins& pins);
  void log_file(FileAccess& access, const ChangeSet& changes, bool with_fresh_pages, Pins& pins);
  void log_page(FileAccess& access, PageId id, Pins& pins);

  Storage& storage_;
  Disk& disk_;
  Log& log_;
  BufferPool& pool_;
  Follower& follower_;
  Checkpointer checkpointer_;
  Turn turn_;

  std::mutex mutex_;  // Guards what follows.
  std::condition_variable turn_given_;
  std::size_t in_turn_ = 0;  // A writer, and those that wait for their sync.
  Patience::Clock::time_point gave_turn_at_;
};

}  // namespace quire::rbf
