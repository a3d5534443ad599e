#include "rbf/cache/stamps.h"

namespace quire::rbf {

void Stamps::recount() noexcept {
  count_.store(held_.size() + static_cast<std::size_t>(std::popcount(taken_lanes_)),
               std::memory_order_relaxed);
}

Stamp Stamps::hold_visible(Attachment& attachment) {
  const std::scoped_lock lock(mutex_);
  ++held_[visible_];
  recount();
  attachment = visible_attachment_;
  return visible_;
}

void Stamps::hold(Stamp stamp) {
  const std::scoped_lock lock(mutex_);
  ++held_[stamp];
  recount();
}

void Stamps::release(Stamp stamp) noexcept {
  const std::scoped_lock lock(mutex_);
  const auto held = held_.find(stamp);
  // The next reader will want the visible commit's entry again, so that one stays.
  if (--held->second == 0 && stamp != visible_) held_.erase(held);
  recount();
}

Lane* Stamps::take_lane() noexcept {
  const std::scoped_lock lock(mutex_);
  const auto lane = static_cast<std::size_t>(std::countr_one(taken_lanes_));
  if (lane == lanes_.size()) return nullptr;
  taken_lanes_ |= std::uint64_t{1} << lane;
  recount();
  return &lanes_[lane];
}

void Stamps::give_lane(Lane& lane) noexcept {
  const std::scoped_lock lock(mutex_);
  taken_lanes_ &= ~(std::uint64_t{1} << (&lane - lanes_.data()));
  recount();
}

template <class Test>
bool Stamps::any_lane(const Test& test) const {
  for (std::uint64_t rest = taken_lanes_; rest != 0; rest &= rest - 1) {
    if (test(lanes_[static_cast<std::size_t>(std::countr_zero(rest))].stamp.load())) return true;
  }
  return false;
}

bool Stamps::is_any_lane_busy() const {
  const std::scoped_lock lock(mutex_);
  return any_lane([](Stamp stamp) { return stamp != Lane::kIdle; });
}

Attachment Stamps::attachment() const {
  const std::scoped_lock lock(mutex_);
  return attachment_;
}

void Stamps::set_latest(Stamp stamp, const Attachment& attachment) noexcept {
  if (!attachment) detached_at_ = stamp;
  latest_.store(stamp, std::memory_order_release);
  if (attachment != attachment_) latest_address_ = (attachment_ = attachment).get();
}

// The attachment changes first, so whoever sees the new stamp does not take the old one for its
// own.
void Stamps::set_visible(Stamp stamp, const Attachment& attachment) noexcept {
  if (const auto old = held_.find(visible_); old != held_.end() && old->second == 0)
    held_.erase(old);
  if (attachment != visible_attachment_)
    visible_address_ = (visible_attachment_ = attachment).get();
  visible_ = stamp;
}

void Stamps::advance(Stamp stamp, const Attachment& attachment) noexcept {
  const std::scoped_lock lock(mutex_);
  set_latest(stamp, attachment);
}

void Stamps::reveal(Stamp stamp, const Attachment& attachment) noexcept {
  const std::scoped_lock lock(mutex_);
  set_visible(stamp, attachment);
}

void Stamps::publish(Stamp stamp, const Attachment& attachment) noexcept {
  const std::scoped_lock lock(mutex_);
  set_latest(stamp, attachment);
  set_visible(stamp, attachment);
}

void Stamps::offer(Stamp stamp, const Attachment& attachment) noexcept {
  const std::scoped_lock lock(mutex_);
  if (attachment_ || stamp < detached_at_) return;
  set_latest(latest_, attachment);
  set_visible(visible_, attachment);
}

bool Stamps::needs(Lifetime lifetime) const {
  if (lifetime.current()) return true;
  const std::scoped_lock lock(mutex_);
  if (std::max<Stamp>(lifetime.born, visible_) < std::min(lifetime.died, latest_ + 1)) return true;
  const auto first = held_.lower_bound(lifetime.born);
  return (first != held_.end() && first->first < lifetime.died) ||
         any_lane([&](Stamp stamp) { return lifetime.contains(stamp); });
}

}  // namespace quire::rbf
