// Keeps this process's pool up with the commits of the others, by replaying the log.
//
//   it finds                                   it
//   the log longer                             replays what is new
//   a checkpoint of commits that it has        goes on, and counts their pages as saved
//   a checkpoint of commits that it lacks      replays them first, if they are not overwritten yet;
//                                              else forgets all that it has cached
//
// The last can only happen to a process with no snapshots, since those hold checkpoints back.
#pragma once

#include "rbf/recovery/storage.h"

namespace quire::rbf {

// Thread-safe.
class LogFollower : Immovable {
 public:
  // Catches up for the first time.
  explicit LogFollower(Storage& storage);

  // Catches up if need be, which is told without a system call. Returns the commit that it has
  // pinned, which is no later than the visible one.
  std::uint64_t hold_newest();
  // The caller has a pin, or the turn.
  void catch_up();

  // While this process has the turn, there is nothing to follow, and the pool is the writer's. It
  // catches up first. The log must stand at the head.
  void lead();
  void stop_leading() noexcept;

 private:
  bool is_behind() const {
    return !is_leading_ && storage_.registry.shared_header().sequence() != seen_;
  }

  void follow(const LogHead& head);
  bool replay_forgotten(const LogHead& head);
  void reset_to(const LogHead& head);

  Storage& storage_;
  std::atomic<bool> is_leading_ = false;
  std::atomic<std::uint64_t> seen_ = 0;     // The version of the last head that it caught up with.
  std::atomic<std::uint64_t> applied_ = 0;  // That head's last commit.

  std::mutex mutex_;  // Guards what follows, and makes its holder the pool's writer.
  std::optional<LogHead> followed_;
};

}  // namespace quire::rbf
