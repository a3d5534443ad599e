// The commit queue implements group commit: several transactions share one sync of the log.
//
// A commit that must be durable is appended to the log and joins the queue, and its thread releases
// the write lock. The next writer builds on that commit at once. One of the waiting threads then
// syncs the log for all of them, and publishes the commits: to this process's readers through the
// version manager, and to other processes through the shared-memory header. So under Sync::Full no
// reader ever sees a commit that a power cut could undo.
#pragma once

#include "rbf/cache/version_manager.h"
#include "rbf/sharing/shared_header.h"

namespace quire::rbf {

// Only the holder of the write lock may call it, except for await() and require_durable().
class CommitQueue : Immovable {
 public:
  CommitQueue(Disk& disk, Log& log, VersionManager& versions, const SharedHeader& shared_header)
      : disk_(disk), log_(log), versions_(versions), shared_header_(shared_header) {}

  // Publishes a commit that has no sync to wait for. The queue must be empty.
  void publish(VersionNumber version, const CommitPayload& payload) noexcept;
  // Tells the other processes where the log stands now. The queue must be empty.
  void publish_log_state() noexcept { shared_header_.publish(log_.state()); }

  // Adds the commit that was just appended to the log.
  void enqueue(VersionNumber version, const CommitPayload& payload) noexcept;
  // Returns a ticket that stands for all commits enqueued so far.
  std::uint64_t ticket() const { return enqueued_; }
  // Returns once the ticket's commits are published, or their sync has failed.
  void await(std::uint64_t ticket) noexcept {
    if (published_ < ticket) wait(ticket, true);
  }
  // Throws the sync's error, if await() has returned with the ticket's commits unpublished.
  void require_durable(std::uint64_t ticket);
  // Syncs and publishes all commits in the queue, or throws.
  void drain();

 private:
  struct Commit {
    VersionNumber version = 0;
    CommitPayload payload;
    LogState state;
    std::uint64_t file_size = 0;  // The log's file had this size.
  };
  using Clock = std::chrono::steady_clock;

  void wait(std::uint64_t ticket, bool may_wait_for_group) noexcept;
  void sync_for_all(std::unique_lock<std::mutex>& lock) noexcept;

  Disk& disk_;
  Log& log_;
  VersionManager& versions_;
  const SharedHeader& shared_header_;

  std::mutex mutex_;  // Guards the members below. The atomic ones may be read without it.
  std::atomic<std::uint64_t> published_ = 0;
  std::atomic<std::uint32_t> syncs_ = 0;  // Waiting threads sleep until this count changes.
  std::uint64_t enqueued_ = 0;            // The holder of the write lock may read it too.
  Commit newest_;  // Publishing a commit publishes all earlier ones, so only the newest is kept.
  bool is_syncing_ = false;
  bool is_gathering_ = false;  // A thread sleeps with a timeout, and will then sync for the group.
  bool has_sleepers_ = false;
  std::exception_ptr failure_;
  std::uint64_t group_size_ = 1;  // So many commits were in the queue when the last sync ended.
  Clock::duration last_sync_{};
};

}  // namespace quire::rbf
