// Makes commits visible: to this process's readers by their stamps, and to others' on the board.
//
// A commit that must be durable first joins a queue, and its writer gives up the turn. The next
// writer builds on it. One of those that wait then syncs the log, for all of them.
#pragma once

#include "rbf/cache/version_manager.h"
#include "rbf/sharing/process_registry.h"

namespace quire::rbf {

// For the writer alone, but for await() and require_durable().
class CommitQueue : Immovable {
 public:
  CommitQueue(Disk& disk, Log& log, VersionManager& versions, const ProcessRegistry& registry)
      : disk_(disk), log_(log), versions_(versions), shared_header_(registry.shared_header()) {}

  // These two need an empty queue.
  void publish(VersionNumber version, const CommitPayload& payload) noexcept;
  void publish_head() noexcept { shared_header_.publish(log_.head()); }

  // The commit that was just appended.
  void enqueue(VersionNumber version, const CommitPayload& payload) noexcept;
  // Stands for all that has been enqueued so far.
  std::uint64_t ticket() const { return enqueued_; }
  // Returns once those commits are published, or never will be.
  void await(std::uint64_t ticket) noexcept {
    if (published_ < ticket) wait(ticket, true);
  }
  void require_durable(std::uint64_t ticket);
  // Empties the queue.
  void drain();

 private:
  struct Commit {
    VersionNumber version = 0;
    CommitPayload payload;
    LogHead head;
    std::uint64_t file_size = 0;
  };
  using Clock = std::chrono::steady_clock;

  void wait(std::uint64_t ticket, bool may_wait_for_group) noexcept;
  void sync_for_all(std::unique_lock<std::mutex>& lock) noexcept;

  Disk& disk_;
  Log& log_;
  VersionManager& versions_;
  const SharedHeader& shared_header_;
  std::atomic<std::uint64_t> published_ = 0;
  std::atomic<std::uint32_t> syncs_ = 0;  // Those that wait sleep on it.

  std::mutex mutex_;  // Guards what follows.

  std::uint64_t enqueued_ = 0;
  Commit newest_;
  bool is_syncing_ = false;
  bool is_gathering_ = false;  // One that waits for company is keeping the time.
  bool has_sleepers_ = false;
  std::exception_ptr failure_;
  // How many commits were under way during the last sync, and how long that took.
  std::uint64_t group_size_ = 1;
  Clock::duration last_sync_{};
};

}  // namespace quire::rbf
