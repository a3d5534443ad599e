#include "rbf/cache/pins.h"

namespace quire::rbf {

void PinRegistry::add(Block& block) noexcept {
  const std::scoped_lock lock(mutex_);
  block.previous = nullptr;
  block.next = std::exchange(first_, &block);
  if (block.next != nullptr) block.next->previous = &block;
  size_.store(size() + 1, std::memory_order_relaxed);
}

void PinRegistry::remove(Block& block) noexcept {
  const std::scoped_lock lock(mutex_);
  Block*& link = block.previous != nullptr ? block.previous->next : first_;
  link = block.next;
  if (block.next != nullptr) block.next->previous = block.previous;
  size_.store(size() - 1, std::memory_order_relaxed);
}

void Pins::grow() {
  PinRegistry::Block& block = has_grown_ ? more_.emplace_front() : first_;
  has_grown_ = is_registered_ = true;
  registry_.add(block);
  for (HazardPointer& hazard : block.hazards) hazard.next_free = std::exchange(free_, &hazard);
}

void Pins::end(bool stay_registered) noexcept {
  bool any_lasts = false;
  const auto unpin = [&](PinRegistry::Block& block) {
    for (HazardPointer& hazard : block.hazards) {
      any_lasts = any_lasts || hazard.outlives_transaction;
      if (!hazard.outlives_transaction)
        hazard.frame.store(FrameId::None, std::memory_order_release);
    }
  };
  if (taken_ > 0) {
    unpin(first_);
    std::ranges::for_each(more_, unpin);
  }
  if (!any_lasts && !stay_registered) unregister_blocks();
}

void Pins::register_blocks() noexcept {
  is_registered_ = true;
  registry_.add(first_);
  for (PinRegistry::Block& block : more_) registry_.add(block);
}

void Pins::unregister_blocks() noexcept {
  if (!std::exchange(is_registered_, false)) return;
  registry_.remove(first_);
  for (PinRegistry::Block& block : more_) registry_.remove(block);
}

}  // namespace quire::rbf
