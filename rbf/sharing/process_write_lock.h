// The write lock among processes, for a database that is opened `shared`. Processes get it in the
// order in which they began to wait.
//
// The lock is one word in the shared-memory header. No process may depend on another's progress: a
// waiter takes the lock away from a holder that has died, and a waiter that has died or been
// stopped loses its place in the queue until it wakes again.
//
// thread_write_lock.h explains why threads have a lock of their own.
#pragma once

#include "rbf/sharing/deadline.h"
#include "rbf/sharing/process_registry.h"

namespace quire::rbf {

// WriteCoordinator's mutex guards the members, so only one thread of a process waits here.
class ProcessWriteLock : Immovable {
 public:
  explicit ProcessWriteLock(ProcessRegistry& registry)
      : registry_(registry), shared_header_(registry.shared_header()) {}

  WaitResult lock(const Deadline& deadline);
  // `is_clean` says that the published state and the files' names agree with the log. Without that,
  // the next holder runs recovery.
  void unlock(bool is_clean) noexcept;

  // Returns true if the previous holder unlocked cleanly.
  bool was_left_clean() const { return was_left_clean_; }
  // Returns true if this process was also the previous holder.
  bool was_last_holder() const { return was_last_holder_; }
  // Returns false if something has overwritten the lock since this process took it.
  bool is_held() const { return shared_header_->write_lock_owner == registry_.owner_id(); }
  // Returns true if another process has waited long enough to go ahead of a newcomer.
  bool has_overdue_waiter() const { return has_longer_waiter({}); }

 private:
  using Time = Deadline::Clock::time_point;

  bool try_lock(Time since);
  WaitResult wait(const Deadline& deadline);
  bool is_self_deadlock(std::uint64_t holder, Deadline::Clock::duration waited);
  ProcessSlot* longest_waiter() const;
  bool has_longer_waiter(Time since) const;

  ProcessRegistry& registry_;
  const SharedHeader& shared_header_;
  std::uint64_t last_acquisition_ = 0;
  bool was_left_clean_ = false;
  bool was_last_holder_ = false;
};

}  // namespace quire::rbf
