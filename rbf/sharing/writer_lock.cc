#include "rbf/sharing/writer_lock.h"

namespace quire::rbf {

Waited WriterLock::lock(const Patience& patience) {
  if (is_held_ && patience.is_endless()) spin_while(is_held_);
  std::unique_lock lock(mutex_);
  if (is_held_ ||
      (!queue_.empty() && Patience::Clock::now() - queue_.front().since > Patience::kQueueJump)) {
    const auto place = queue_.emplace(queue_.end());
    Waited waited = Waited::TooLong;
    try {
      waited = wait(lock, *place, patience);
    } catch (...) {
      queue_.erase(place);
      throw;
    }
    queue_.erase(place);
    if (waited != Waited::Enough) return waited;
  }
  is_held_.store(true, std::memory_order_relaxed);
  note_use();
  return Waited::Enough;
}

Waited WriterLock::wait(std::unique_lock<std::mutex>& lock, Waiter& waiter,
                        const Patience& patience) {
  const auto is_next = [&] { return !is_held_ && &queue_.front() == &waiter; };
  const auto is_mine = [&] {
    return is_held_ && user_.load(std::memory_order_relaxed) == thread_number();
  };
  if (patience.is_endless() && is_mine() && is_only_thread()) return Waited::ForItself;
  for (auto now = waiter.since; now < patience.deadline; now = Patience::Clock::now()) {
    if (waiter.wake.wait_until(lock, std::min(patience.deadline, now + Patience::kLookAgain),
                               is_next))
      return Waited::Enough;
    if (patience.on_look != nullptr) patience.on_look();
    if (!patience.is_endless()) continue;
    if (is_only_thread()) return Waited::ForItself;
    // The lock's holder may in turn be waiting for this thread's transaction on another database.
    if (now > waiter.since + Patience::kHandOver &&
        (is_mine() || members_.is_turn_with_this_thread()))
      return Waited::ForItself;
  }
  return Waited::TooLong;
}

void WriterLock::unlock() noexcept {
  const std::scoped_lock lock(mutex_);
  if (!queue_.empty()) queue_.front().wake.notify_one();
  user_.store(0, std::memory_order_relaxed);
  is_held_.store(false, std::memory_order_relaxed);
}

}  // namespace quire::rbf
