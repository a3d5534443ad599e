#include "inspect/replacement.h"

#include <utility>

namespace quire::inspect {

PoolModel::Outcome PoolModel::request(Page page) {
  Outcome outcome;
  std::size_t frame = frames_.size();
  if (const auto found = page_table_.find(page); found != page_table_.end()) {
    outcome.is_hit = true;
    frame = found->second;
    frames_[frame].is_referenced = true;
  } else if (frames_.size() < capacity_) {
    frames_.push_back({.page = page});
    places_.push_back(by_last_use_.insert(by_last_use_.end(), frame));
  } else {
    frame = choose_victim();
    outcome.evicted = std::exchange(frames_[frame], {.page = page});
    page_table_.erase(outcome.evicted->page);
  }
  page_table_[page] = frame;
  by_last_use_.splice(by_last_use_.end(), by_last_use_, places_[frame]);
  return outcome;
}

std::size_t PoolModel::choose_victim() {
  if (policy_ == Replacement::Lru) return by_last_use_.front();
  if (policy_ == Replacement::Mru) return by_last_use_.back();
  while (std::exchange(frames_[hand_].is_referenced, false)) hand_ = (hand_ + 1) % capacity_;
  return std::exchange(hand_, (hand_ + 1) % capacity_);
}

}  // namespace quire::inspect
