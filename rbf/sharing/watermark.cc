#include "rbf/sharing/watermark.h"

#include "base/fail.h"

namespace quire::rbf {

void Watermark::pin(std::uint64_t commit) {
  const std::scoped_lock lock(mutex_);
  if (!spare_) spare_ = Counts{{0, 0}}.extract(0);
  if (commit < posted_) post(commit);
  const auto found = counts_.find(commit);
  if (found != counts_.end()) {
    ++found->second;
    return;
  }
  spare_.key() = commit;
  spare_.mapped() = 1;
  counts_.insert(std::move(spare_));
}

void Watermark::unpin(std::uint64_t commit) noexcept {
  const std::scoped_lock lock(mutex_);
  const auto found = counts_.find(commit);
  if (--found->second > 0) return;
  spare_ = counts_.extract(found);
  const std::uint64_t oldest = counts_.empty() ? SharedHeader::kNoSnapshot : counts_.begin()->first;
  if (oldest != posted_) attempt([&] { post(oldest); });
}

void Watermark::post_again() {
  const std::uint64_t oldest = std::exchange(posted_, SharedHeader::kNoSnapshot);
  if (oldest != SharedHeader::kNoSnapshot) post(oldest);
}

void Watermark::post(std::uint64_t commit) {
  const std::uint64_t before = posted_;
  if (ProcessSlot* slot = registry_.slot()) {
    registry_.shared_header().set_oldest_commit(*slot, posted_ = commit);
    return;
  }
  if (commit != SharedHeader::kNoSnapshot) registry_.set_oldest_commit_lock(commit, true);
  posted_ = commit;
  if (before != SharedHeader::kNoSnapshot) registry_.set_oldest_commit_lock(before, false);
}

// A long snapshot is asked about at every commit, so the seat that was last in the way comes first.
bool Watermark::is_before(std::uint64_t commit) {
  if (!registry_.has_shared_header()) return false;
  const SharedHeader& shared_header = registry_.shared_header();
  const auto is_earlier = [&](const ProcessSlot& slot) { return shared_header.pin(slot) < commit; };
  const std::size_t last = last_in_the_way_;
  if (is_earlier(shared_header->slots[last]) && registry_.is_taken(last)) return true;
  const std::optional<std::size_t> slot = registry_.find_slot(is_earlier);
  if (slot) last_in_the_way_ = *slot;
  return slot || registry_.has_oldest_commit_lock_before(commit);
}

}  // namespace quire::rbf
