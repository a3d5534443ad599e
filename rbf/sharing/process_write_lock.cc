#include "rbf/sharing/process_write_lock.h"

#include "base/os/process.h"
#include "base/scope_exit.h"

namespace quire::rbf {
namespace {

using Clock = Deadline::Clock;

// A waiter that has not woken for this long is taken for dead or stopped.
constexpr std::chrono::milliseconds kSilence = 5 * Deadline::kPollInterval;

std::int64_t ticks(Clock::time_point time) { return time.time_since_epoch().count(); }

}  // namespace

WaitResult ProcessWriteLock::lock(const Deadline& deadline) {
  const WaitResult result = try_lock({}) ? WaitResult::Acquired : wait(deadline);
  if (result != WaitResult::Acquired) return result;
  was_left_clean_ = shared_header_->needs_recovery.exchange(1) == 0;
  const std::uint64_t acquisition = ++shared_header_->write_lock_acquisitions;
  was_last_holder_ = std::exchange(last_acquisition_, acquisition) == acquisition - 1;
  return result;
}

bool ProcessWriteLock::try_lock(Time since) {
  std::uint64_t nobody = 0;
  return shared_header_->write_lock_owner == 0 && !has_longer_waiter(since) &&
         shared_header_->write_lock_owner.compare_exchange_strong(nobody, registry_.owner_id());
}

WaitResult ProcessWriteLock::wait(const Deadline& deadline) {
  ProcessSlot& slot = *registry_.slot();
  const Time since = Clock::now();
  slot.last_awake = ticks(since);
  slot.waiting_since = ticks(since);
  const ScopeExit leave_queue([&] { slot.waiting_since = 0; });
  for (Time now = since;; now = Clock::now()) {
    slot.last_awake = ticks(now);
    slot.is_asleep = 1;  // The flag is set before the lock is tried, so that no wake-up is missed.
    std::uint64_t holder = shared_header_->write_lock_owner;
    if (holder != 0 && !registry_.is_alive(holder))
      shared_header_->write_lock_owner.compare_exchange_strong(holder, 0);
    if (try_lock(since)) return WaitResult::Acquired;
    if (now >= deadline.time) return WaitResult::TimedOut;
    if (deadline.is_unlimited() && is_self_deadlock(holder, now - since))
      return WaitResult::SelfDeadlock;
    deadline.check_cancelled();
    os::sleep_on(
        slot.is_asleep, 1,
        std::min<std::chrono::nanoseconds>(deadline.time - now, Deadline::kPollInterval).count());
  }
}

// The holder may be another open database of this process, whose transaction this thread has.
bool ProcessWriteLock::is_self_deadlock(std::uint64_t holder, Clock::duration waited) {
  const ProcessSlot& holder_slot = shared_header_->slots[ProcessRegistry::slot_of(holder)];
  // The holder must be alive, because this process may have taken over the slot of one that died.
  if (holder != 0 && holder_slot.process == registry_.slot()->process && os::is_only_thread() &&
      registry_.is_alive(holder))
    return true;
  return waited > Deadline::kHandOver && registry_.is_write_lock_with_this_thread();
}

void ProcessWriteLock::unlock(bool is_clean) noexcept {
  std::uint64_t own = registry_.owner_id();
  if (is_clean && is_held()) shared_header_->needs_recovery = 0;
  shared_header_->write_lock_owner.compare_exchange_strong(own, 0);
  ProcessSlot* next = longest_waiter();
  if (next != nullptr && next->is_asleep.exchange(0) != 0) os::wake_sleepers(next->is_asleep);
}

// Returns the other slot that has waited longest, among those that were awake lately, or null.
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

// Returns true if another process began waiting over kQueueJump before `since`. The default time
// stands for now, and spares a look at the clock when nobody waits.
bool ProcessWriteLock::has_longer_waiter(Time since) const {
  const ProcessSlot* other = longest_waiter();
  if (other == nullptr) return false;
  const std::int64_t other_since = other->waiting_since;
  return other_since != 0 &&
         other_since < ticks((since == Time() ? Clock::now() : since) - Deadline::kQueueJump);
}

}  // namespace quire::rbf
