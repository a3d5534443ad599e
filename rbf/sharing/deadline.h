#pragma once

#include <chrono>
#include <cstdint>

#include "quire/types.h"

namespace quire::rbf {

// How a writer waits for its turn, among threads and among processes alike.
struct Deadline {
  using Clock = std::chrono::steady_clock;

  // Handing the turn over costs many short transactions' time. So whoever finds it free may take it
  // ahead of those who have waited less than this much longer.
  static constexpr std::chrono::milliseconds kQueueJump{1};
  // How often a waiter wakes to see whether its wait still makes sense.
  static constexpr std::chrono::milliseconds kPollInterval{10};
  // A thread that waits for a transaction which it was the last to use may just have handed that to
  // another thread. Only after this long does it count as waiting for itself.
  static constexpr std::chrono::seconds kHandOver{3};

  static Deadline none() { return {.time = Clock::time_point::min()}; }
  static Deadline of(std::chrono::duration<double> timeout) {
    constexpr std::chrono::years kAsGoodAsForever{100};
    if (timeout >= kAsGoodAsForever) return {};
    if (!(timeout.count() > 0)) return none();
    return {.time = Clock::now() + std::chrono::duration_cast<Clock::duration>(timeout)};
  }

  bool is_unlimited() const { return time == Clock::time_point::max(); }

  Clock::time_point time = Clock::time_point::max();
  // Called at each look. It may throw to cancel.
  void (*check_cancelled)() = nullptr;
};

// A wait for another transaction or process lasted past its deadline.
class LockTimeout : public Error {
 public:
  LockTimeout(const std::string& cause, const std::string& holder)
      : Error(ErrorCode::InUse, cause + holder), cause_size_(cause.size()) {}

  // The end of the message, which names the process that was in the way. It may be empty.
  std::string_view holder() const { return std::string_view(what()).substr(cause_size_); }

 private:
  std::size_t cause_size_;
};

enum class WaitResult : std::uint8_t {
  Acquired,
  TimedOut,
  SelfDeadlock,  // The caller has the turn already, and would wait for ever.
};

}  // namespace quire::rbf
