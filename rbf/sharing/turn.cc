#include "rbf/sharing/turn.h"

#include "base/process.h"

namespace quire::rbf {
namespace {

using Clock = Patience::Clock;

constexpr std::chrono::milliseconds kSilence = 5 * Patience::kLookAgain;

std::int64_t ticks(Clock::time_point time) { return time.time_since_epoch().count(); }

}  // namespace

Waited Turn::take(const Patience& patience) {
  if (!try_take({})) {
    Seat& seat = *members_.seat();
    const Time since = Clock::now();
    seat.last_awake = ticks(since);
    seat.waiting_since = ticks(since);
    Waited waited = Waited::TooLong;
    try {
      waited = wait(since, patience);
    } catch (...) {
      seat.waiting_since = 0;
      throw;
    }
    seat.waiting_since = 0;
    if (waited != Waited::Enough) return waited;
  }
  was_settled_ = board_->is_unsettled.exchange(1) == 0;
  const std::uint64_t turn = ++board_->turns;
  was_own_ = std::exchange(last_turn_, turn) == turn - 1;
  return Waited::Enough;
}

bool Turn::try_take(Time since) {
  std::uint64_t nobody = 0;
  return board_->turn == 0 && !has_longer_waiter(since) &&
         board_->turn.compare_exchange_strong(nobody, members_.member());
}

Waited Turn::wait(Time since, const Patience& patience) {
  Seat& seat = *members_.seat();
  for (Time now = since;; now = Clock::now()) {
    seat.last_awake = ticks(now);
    seat.is_asleep = 1;  // Before the look, so that no waking after it is missed.
    std::uint64_t holder = board_->turn;
    if (holder != 0 && !members_.is_alive(holder)) board_->turn.compare_exchange_strong(holder, 0);
    if (try_take(since)) return Waited::Enough;
    if (now >= patience.deadline) return Waited::TooLong;
    // The seat of a holder that has died may be this process's by now.
    if (patience.is_endless() && holder != 0 &&
        board_->seats[Membership::seat_of(holder)].process == seat.process && is_only_thread() &&
        members_.is_alive(holder))
      return Waited::ForItself;
    if (patience.is_endless() && now > since + Patience::kHandOver &&
        members_.is_turn_with_this_thread())
      return Waited::ForItself;
    if (patience.on_look != nullptr) patience.on_look();
    sleep_on(
        seat.is_asleep, 1,
        std::min<std::chrono::nanoseconds>(patience.deadline - now, Patience::kLookAgain).count());
  }
}

void Turn::give(bool is_settled) noexcept {
  std::uint64_t own = members_.member();
  if (is_settled && is_held()) board_->is_unsettled = 0;
  board_->turn.compare_exchange_strong(own, 0);
  Seat* next = longest_waiter();
  if (next != nullptr && next->is_asleep.exchange(0) != 0) wake_sleepers(next->is_asleep);
}

// Among the others who show signs of life.
Seat* Turn::longest_waiter() const {
  Seat* longest = nullptr;
  std::int64_t earliest = INT64_MAX;
  const std::size_t used = std::min<std::size_t>(board_->seats_used, BoardLayout::kSeats);
  for (Seat& seat : std::span(board_->seats).first(used)) {
    const std::int64_t since = seat.waiting_since;
    if (since == 0 || since >= earliest || &seat == members_.seat()) continue;
    const std::int64_t awake = seat.last_awake;
    const Time now = Clock::now();
    if (awake < ticks(now - kSilence) || awake > ticks(now + kSilence)) continue;
    longest = &seat;
    earliest = since;
  }
  return longest;
}

// Than one who came at `since`, or without that, just now.
bool Turn::has_longer_waiter(Time since) const {
  const Seat* other = longest_waiter();
  if (other == nullptr) return false;
  const std::int64_t other_since = other->waiting_since;
  return other_since != 0 &&
         other_since < ticks((since == Time() ? Clock::now() : since) - Patience::kQueueJump);
}

}  // namespace quire::rbf
