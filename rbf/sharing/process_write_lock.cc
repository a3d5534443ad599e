#include "rbf/sharing/process_write_lock.h"

#include "base/os/process.h"

namespace quire::rbf {
namespace {

using Clock = Deadline::Clock;

constexpr std::chrono::milliseconds kSilence = 5 * Deadline::kPollInterval;

std::int64_t ticks(Clock::time_point time) { return time.time_since_epoch().count(); }

}  // namespace

WaitResult ProcessWriteLock::take(const Deadline& deadline) {
  if (!try_take({})) {
    ProcessSlot& slot = *registry_.slot();
    const Time since = Clock::now();
    slot.last_awake = ticks(since);
    slot.waiting_since = ticks(since);
    WaitResult result = WaitResult::TimedOut;
    try {
      result = wait(since, deadline);
    } catch (...) {
      slot.waiting_since = 0;
      throw;
    }
    slot.waiting_since = 0;
    if (result != WaitResult::Acquired) return result;
  }
  was_settled_ = shared_header_->needs_recovery.exchange(1) == 0;
  const std::uint64_t write_lock_owner = ++shared_header_->write_lock_acquisitions;
  was_own_ = std::exchange(last_acquisition_, write_lock_owner) == write_lock_owner - 1;
  return WaitResult::Acquired;
}

bool ProcessWriteLock::try_take(Time since) {
  std::uint64_t nobody = 0;
  return shared_header_->write_lock_owner == 0 && !has_longer_waiter(since) &&
         shared_header_->write_lock_owner.compare_exchange_strong(nobody, registry_.owner_id());
}

WaitResult ProcessWriteLock::wait(Time since, const Deadline& deadline) {
  ProcessSlot& slot = *registry_.slot();
  for (Time now = since;; now = Clock::now()) {
    slot.last_awake = ticks(now);
    slot.is_asleep = 1;  // Before the look, so that no waking after it is missed.
    std::uint64_t holder = shared_header_->write_lock_owner;
    if (holder != 0 && !registry_.is_alive(holder))
      shared_header_->write_lock_owner.compare_exchange_strong(holder, 0);
    if (try_take(since)) return WaitResult::Acquired;
    if (now >= deadline.time) return WaitResult::TimedOut;
    // The seat of a holder that has died may be this process's by now.
    if (deadline.is_unlimited() && holder != 0 &&
        shared_header_->slots[ProcessRegistry::slot_of(holder)].process == slot.process &&
        os::is_only_thread() && registry_.is_alive(holder))
      return WaitResult::SelfDeadlock;
    if (deadline.is_unlimited() && now > since + Deadline::kHandOver &&
        registry_.is_write_lock_with_this_thread())
      return WaitResult::SelfDeadlock;
    if (deadline.check_cancelled != nullptr) deadline.check_cancelled();
    os::sleep_on(
        slot.is_asleep, 1,
        std::min<std::chrono::nanoseconds>(deadline.time - now, Deadline::kPollInterval).count());
  }
}

void ProcessWriteLock::give(bool is_settled) noexcept {
  std::uint64_t own = registry_.owner_id();
  if (is_settled && is_held()) shared_header_->needs_recovery = 0;
  shared_header_->write_lock_owner.compare_exchange_strong(own, 0);
  ProcessSlot* next = longest_waiter();
  if (next != nullptr && next->is_asleep.exchange(0) != 0) os::wake_sleepers(next->is_asleep);
}

// Among the others who show signs of life.
ProcessSlot* ProcessWriteLock::longest_waiter() const {
  ProcessSlot* longest = nullptr;
  std::int64_t earliest = INT64_MAX;
  const std::size_t used =
      std::min<std::size_t>(shared_header_->slots_used, SharedHeaderLayout::kSlots);
  for (ProcessSlot& slot : std::span(shared_header_->slots).first(used)) {
    const std::int64_t since = slot.waiting_since;
    if (since == 0 || since >= earliest || &slot == registry_.slot()) continue;
    const std::int64_t awake = slot.last_awake;
    const Time now = Clock::now();
    if (awake < ticks(now - kSilence) || awake > ticks(now + kSilence)) continue;
    longest = &slot;
    earliest = since;
  }
  return longest;
}

// Than one who came at `since`, or without that, just now.
bool ProcessWriteLock::has_longer_waiter(Time since) const {
  const ProcessSlot* other = longest_waiter();
  if (other == nullptr) return false;
  const std::int64_t other_since = other->waiting_since;
  return other_since != 0 &&
         other_since < ticks((since == Time() ? Clock::now() : since) - Deadline::kQueueJump);
}

}  // namespace quire::rbf
