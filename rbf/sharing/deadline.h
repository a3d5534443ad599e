// How long a writer waits for the write lock, and how such a wait can end.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>

#include "quire/types.h"

namespace quire::rbf {

// A deadline, with a way to cancel the wait. The default is to wait without limit.
struct Deadline {
  using Clock = std::chrono::steady_clock;

  // Waking a waiter costs as much as many short transactions. So a writer that finds the lock free
  // may take it at once, unless another writer began to wait more than this long before it came.
  static constexpr std::chrono::milliseconds kQueueJump{1};
  // A waiter wakes this often, to check for cancellation, a dead holder and a deadlock.
  static constexpr std::chrono::milliseconds kPollInterval{10};
  // A thread that waits for a transaction which it was the last to use may just have handed that
  // transaction to another thread. Only after this long does the wait count as a deadlock.
  static constexpr std::chrono::seconds kHandOver{3};

  // Returns a deadline that has passed, for a caller that will not wait at all.
  static Deadline no_wait() { return {.time = Clock::time_point::min()}; }
  static Deadline of(std::chrono::duration<double> timeout) {
    constexpr std::chrono::years kAsGoodAsForever{100};
    if (timeout >= kAsGoodAsForever) return {};
    if (!(timeout.count() > 0)) return no_wait();
    return {.time = Clock::now() + std::chrono::duration_cast<Clock::duration>(timeout)};
  }

  bool is_unlimited() const { return time == Clock::time_point::max(); }

  // A waiter calls this each time it wakes.
  void check_cancelled() const {
    if (should_cancel != nullptr && (*should_cancel)())
      throw Error(ErrorCode::Cancelled, "cancelled");
  }

  Clock::time_point time = Clock::time_point::max();
  const std::function<bool()>* should_cancel = nullptr;
};

enum class WaitResult : std::uint8_t {
  Acquired,
  TimedOut,
  SelfDeadlock,  // The caller holds the lock already, and would wait for ever.
};

// The error for a wait that lasted past its deadline.
class LockTimeout : public Error {
 public:
  LockTimeout(const std::string& cause, const std::string& holder)
      : Error(ErrorCode::InUse, cause + holder), cause_size_(cause.size()) {}

  // Returns the end of the message, which names the process that held the lock. It may be empty.
  std::string_view holder() const { return std::string_view(what()).substr(cause_size_); }

 private:
  std::size_t cause_size_;
};

}  // namespace quire::rbf
