// The turn to write, among processes. They get it in the order of their coming.
//
// Nothing here may depend on another process's going on. The turn is taken from one that has died,
// and a waiter that has died or been stopped loses its place until it shows a sign of life.
#pragma once

#include "rbf/sharing/deadline.h"
#include "rbf/sharing/process_registry.h"

namespace quire::rbf {

// For one thread at a time.
class ProcessWriteLock : Immovable {
 public:
  explicit ProcessWriteLock(ProcessRegistry& registry)
      : registry_(registry), shared_header_(registry.shared_header()) {}

  WaitResult take(const Deadline& deadline);
  // `is_settled`: the board's head and the files' names are as the log has them.
  void give(bool is_settled) noexcept;

  // Whether the last to have it left things settled, and whether that was this process.
  bool was_settled() const { return was_settled_; }
  bool was_own() const { return was_own_; }
  // False if the board was altered.
  bool is_held() const { return shared_header_->write_lock_owner == registry_.owner_id(); }
  // Whether another process has waited long enough to be next.
  bool is_owed() const { return has_longer_waiter({}); }

 private:
  using Time = Deadline::Clock::time_point;

  bool try_take(Time since);
  WaitResult wait(Time since, const Deadline& deadline);
  ProcessSlot* longest_waiter() const;
  bool has_longer_waiter(Time since) const;

  ProcessRegistry& registry_;
  const SharedHeader& shared_header_;
  std::uint64_t last_acquisition_ = 0;
  bool was_settled_ = false;
  bool was_own_ = false;
};

}  // namespace quire::rbf
