#include "rbf/cache/version_manager.h"

namespace quire::rbf {

void VersionManager::recount() noexcept {
  count_.store(held_.size() + static_cast<std::size_t>(std::popcount(taken_slots_)),
               std::memory_order_relaxed);
}

VersionNumber VersionManager::hold_visible(CommitPayload& payload) {
  const std::scoped_lock lock(mutex_);
  ++held_[visible_];
  recount();
  payload = visible_payload_;
  return visible_;
}

void VersionManager::hold(VersionNumber version) {
  const std::scoped_lock lock(mutex_);
  ++held_[version];
  recount();
}

void VersionManager::release(VersionNumber version) noexcept {
  const std::scoped_lock lock(mutex_);
  const auto held = held_.find(version);
  // The next reader will want the visible commit's entry again, so that one stays.
  if (--held->second == 0 && version != visible_) held_.erase(held);
  recount();
}

ReaderSlot* VersionManager::acquire_slot() noexcept {
  const std::scoped_lock lock(mutex_);
  const auto slot = static_cast<std::size_t>(std::countr_one(taken_slots_));
  if (slot == slots_.size()) return nullptr;
  taken_slots_ |= std::uint64_t{1} << slot;
  recount();
  return &slots_[slot];
}

void VersionManager::release_slot(ReaderSlot& slot) noexcept {
  const std::scoped_lock lock(mutex_);
  taken_slots_ &= ~(std::uint64_t{1} << (&slot - slots_.data()));
  recount();
}

template <class Test>
bool VersionManager::any_slot(const Test& test) const {
  for (std::uint64_t rest = taken_slots_; rest != 0; rest &= rest - 1) {
    if (test(slots_[static_cast<std::size_t>(std::countr_zero(rest))].version.load())) return true;
  }
  return false;
}

bool VersionManager::is_any_slot_in_use() const {
  const std::scoped_lock lock(mutex_);
  return any_slot([](VersionNumber version) { return version != ReaderSlot::kIdle; });
}

CommitPayload VersionManager::payload() const {
  const std::scoped_lock lock(mutex_);
  return payload_;
}

void VersionManager::set_latest(VersionNumber version, const CommitPayload& payload) noexcept {
  if (!payload) payload_lost_at_ = version;
  latest_.store(version, std::memory_order_release);
  if (payload != payload_) latest_address_ = (payload_ = payload).get();
}

// The payload changes first, so that a reader who sees the new version cannot see the old payload.
void VersionManager::set_visible(VersionNumber version, const CommitPayload& payload) noexcept {
  if (const auto old = held_.find(visible_); old != held_.end() && old->second == 0)
    held_.erase(old);
  if (payload != visible_payload_) visible_address_ = (visible_payload_ = payload).get();
  visible_ = version;
}

void VersionManager::make_latest(VersionNumber version, const CommitPayload& payload) noexcept {
  const std::scoped_lock lock(mutex_);
  set_latest(version, payload);
}

void VersionManager::make_visible(VersionNumber version, const CommitPayload& payload) noexcept {
  const std::scoped_lock lock(mutex_);
  set_visible(version, payload);
}

void VersionManager::publish(VersionNumber version, const CommitPayload& payload) noexcept {
  const std::scoped_lock lock(mutex_);
  set_latest(version, payload);
  set_visible(version, payload);
}

void VersionManager::offer(VersionNumber version, const CommitPayload& payload) noexcept {
  const std::scoped_lock lock(mutex_);
  if (payload_ || version < payload_lost_at_) return;
  set_latest(latest_, payload);
  set_visible(visible_, payload);
}

bool VersionManager::needs(Lifetime lifetime) const {
  if (lifetime.current()) return true;
  const std::scoped_lock lock(mutex_);
  if (std::max<VersionNumber>(lifetime.begin, visible_) < std::min(lifetime.end, latest_ + 1))
    return true;
  const auto first = held_.lower_bound(lifetime.begin);
  return (first != held_.end() && first->first < lifetime.end) ||
         any_slot([&](VersionNumber version) { return lifetime.contains(version); });
}

}  // namespace quire::rbf
