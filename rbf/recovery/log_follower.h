// The log follower keeps this process's buffer pool up to date with the commits of other processes.
// It does what recovery does after a crash: it replays the write-ahead log (replay.h).
//
//   since the follower last looked             the follower
//   the log has grown                          replays the new commits
//   commits that it has were checkpointed      counts their pages as clean
//   commits that it lacks were checkpointed    replays them, if their records are still intact;
//                                              otherwise empties the pool and starts again
//
// The last case can only happen to a process with no snapshots, since a snapshot holds checkpoints
// back (watermark.h).
#pragma once

#include "rbf/recovery/storage.h"

namespace quire::rbf {

// Thread-safe.
class LogFollower : Immovable {
 public:
  // Replays the log for the first time. After a crash, this is the redo step of recovery.
  explicit LogFollower(Storage& storage);

  // Prepares for a snapshot: catches up if need be, and holds a commit in the watermark. Returns
  // that commit, which is no later than the one that the snapshot will see.
  std::uint64_t hold_newest();
  // Replays what is new. The caller must hold a commit in the watermark, or the write lock.
  void catch_up();

  // While this process holds the write lock there is nothing to follow, and the writer changes the
  // pool. pause() catches up first. At resume(), the log must stand at the published state.
  void pause();
  void resume() noexcept;

 private:
  bool is_behind() const {
    return !is_paused_ && storage_.registry.shared_header().sequence() != seen_sequence_;
  }

  void follow(const LogState& state);
  bool replay_checkpointed(const LogState& state);
  void reset_to(const LogState& state);

  Storage& storage_;

  // The mutex guards the members below, though the atomic ones may be read without it. Its holder
  // counts as the buffer pool's writer.
  std::mutex mutex_;
  std::atomic<bool> is_paused_ = false;
  // These are the last state that the follower caught up with, its sequence and its last commit.
  std::optional<LogState> followed_;
  std::atomic<std::uint64_t> seen_sequence_ = 0;
  std::atomic<std::uint64_t> applied_commit_ = 0;
};

}  // namespace quire::rbf
