#include "rbf/cache/pins.h"

namespace quire::rbf {

void PinBoard::add(Block& block) noexcept {
  const std::scoped_lock lock(mutex_);
  block.previous = nullptr;
  block.next = std::exchange(first_, &block);
  if (block.next != nullptr) block.next->previous = &block;
  size_.store(size() + 1, std::memory_order_relaxed);
}

void PinBoard::remove(Block& block) noexcept {
  const std::scoped_lock lock(mutex_);
  (block.previous != nullptr ? block.previous->next : first_) = block.next;
  if (block.next != nullptr) block.next->previous = block.previous;
  size_.store(size() - 1, std::memory_order_relaxed);
}

void Pins::grow() {
  PinBoard::Block& block = has_grown_ ? more_.emplace_front() : first_;
  has_grown_ = is_on_board_ = true;
  board_.add(block);
  for (PinSlot& slot : block.slots) slot.next_free = std::exchange(free_, &slot);
}

void Pins::end(bool stay_on_board) noexcept {
  bool any_lasts = false;
  const auto unpin = [&](PinBoard::Block& block) {
    for (PinSlot& slot : block.slots) {
      any_lasts = any_lasts || slot.lasting;
      if (!slot.lasting) slot.frame.store(FrameId::None, std::memory_order_release);
    }
  };
  if (taken_ > 0) {
    unpin(first_);
    std::ranges::for_each(more_, unpin);
  }
  if (!any_lasts && !stay_on_board) leave_board();
}

void Pins::join_board() noexcept {
  is_on_board_ = true;
  board_.add(first_);
  for (PinBoard::Block& block : more_) board_.add(block);
}

void Pins::leave_board() noexcept {
  if (!std::exchange(is_on_board_, false)) return;
  board_.remove(first_);
  for (PinBoard::Block& block : more_) board_.remove(block);
}

}  // namespace quire::rbf
