#include "rbf/sharing/watermark.h"

#include "base/fail.h"

namespace quire::rbf {

void Watermark::hold(std::uint64_t commit) {
  const std::scoped_lock lock(mutex_);
  if (!spare_) spare_ = Counts{{0, 0}}.extract(0);
  if (commit < published_) publish(commit);
  const auto found = counts_.find(commit);
  if (found != counts_.end()) {
    ++found->second;
    return;
  }
  spare_.key() = commit;
  spare_.mapped() = 1;
  counts_.insert(std::move(spare_));
}

void Watermark::release(std::uint64_t commit) noexcept {
  const std::scoped_lock lock(mutex_);
  const auto found = counts_.find(commit);
  if (--found->second > 0) return;
  spare_ = counts_.extract(found);
  const std::uint64_t oldest = counts_.empty() ? SharedHeader::kNoSnapshot : counts_.begin()->first;
  // If this fails, an older commit stays published, which only delays checkpoints.
  if (oldest != published_) attempt([&] { publish(oldest); });
}

void Watermark::publish_again() {
  const std::uint64_t oldest = std::exchange(published_, SharedHeader::kNoSnapshot);
  if (oldest != SharedHeader::kNoSnapshot) publish(oldest);
}

void Watermark::publish(std::uint64_t commit) {
  if (ProcessSlot* slot = registry_.slot()) {
    published_ = commit;
    registry_.shared_header().set_oldest_commit(*slot, commit);
    return;
  }
  // A reader that has no slot sets a presence lock instead: first the new one, so there is no gap.
  const auto set_lock = [&](std::uint64_t number, bool on) {
    if (number == SharedHeader::kNoSnapshot) return;
    registry_.presence_locks().set(
        PresenceLocks::kOldestCommits + std::min(number, PresenceLocks::kRangeSize), on);
  };
  set_lock(commit, true);
  set_lock(std::exchange(published_, commit), false);
}

bool Watermark::has_snapshot_before(std::uint64_t commit) {
  if (!registry_.has_shared_header()) return false;
  const SharedHeader& header = registry_.shared_header();
  const auto is_earlier = [&](const ProcessSlot& slot) {
    return header.oldest_commit(slot) < commit;
  };
  // A long snapshot is asked about at every commit, so the slot that was found last is tried first.
  const std::size_t last = last_found_slot_;
  if (is_earlier(header->slots[last]) && registry_.is_taken(last)) return true;
  if (const std::optional<std::size_t> slot = registry_.find_slot(is_earlier)) {
    last_found_slot_ = *slot;
    return true;
  }
  const std::uint64_t earlier = std::min(commit, PresenceLocks::kRangeSize + 1);
  return registry_.presence_locks().find(PresenceLocks::kOldestCommits, earlier).has_value();
}

}  // namespace quire::rbf
