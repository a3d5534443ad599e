#include "rbf/sharing/thread_write_lock.h"

#include "base/scope_exit.h"

namespace quire::rbf {

WaitResult ThreadWriteLock::lock(const Deadline& deadline) {
  if (is_held_ && deadline.is_unlimited()) os::spin_while(is_held_);
  std::unique_lock lock(mutex_);
  if (is_held_ ||
      (!queue_.empty() && Deadline::Clock::now() - queue_.front().since > Deadline::kQueueJump)) {
    const WaitResult result = wait(lock, deadline);
    if (result != WaitResult::Acquired) return result;
  }
  is_held_.store(true, std::memory_order_relaxed);
  note_use();
  return WaitResult::Acquired;
}

WaitResult ThreadWriteLock::wait(std::unique_lock<std::mutex>& lock, const Deadline& deadline) {
  const auto place = queue_.emplace(queue_.end());
  const ScopeExit leave_queue([&] { queue_.erase(place); });
  Waiter& waiter = *place;
  const auto is_next = [&] { return !is_held_ && &queue_.front() == &waiter; };
  const auto is_mine = [&] {
    return is_held_ && user_.load(std::memory_order_relaxed) == os::thread_number();
  };
  if (deadline.is_unlimited() && is_mine() && os::is_only_thread()) return WaitResult::SelfDeadlock;
  for (auto now = waiter.since; now < deadline.time; now = Deadline::Clock::now()) {
    if (waiter.wake.wait_until(lock, std::min(deadline.time, now + Deadline::kPollInterval),
                               is_next))
      return WaitResult::Acquired;
    deadline.check_cancelled();
    if (!deadline.is_unlimited()) continue;
    if (os::is_only_thread()) return WaitResult::SelfDeadlock;
    // The lock's holder may in turn be waiting for this thread's transaction on another database.
    if (now > waiter.since + Deadline::kHandOver &&
        (is_mine() || registry_.is_write_lock_with_this_thread()))
      return WaitResult::SelfDeadlock;
  }
  return WaitResult::TimedOut;
}

void ThreadWriteLock::unlock() noexcept {
  const std::scoped_lock lock(mutex_);
  if (!queue_.empty()) queue_.front().wake.notify_one();
  user_.store(0, std::memory_order_relaxed);
  is_held_.store(false, std::memory_order_relaxed);
}

}  // namespace quire::rbf
