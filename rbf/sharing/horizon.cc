#include "rbf/sharing/horizon.h"

#include "base/fail.h"

namespace quire::rbf {

void Horizon::pin(std::uint64_t commit) {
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

void Horizon::unpin(std::uint64_t commit) noexcept {
  const std::scoped_lock lock(mutex_);
  const auto found = counts_.find(commit);
  if (--found->second > 0) return;
  spare_ = counts_.extract(found);
  const std::uint64_t oldest = counts_.empty() ? Board::kNoPin : counts_.begin()->first;
  if (oldest != posted_) attempt([&] { post(oldest); });
}

void Horizon::post_again() {
  const std::uint64_t oldest = std::exchange(posted_, Board::kNoPin);
  if (oldest != Board::kNoPin) post(oldest);
}

void Horizon::post(std::uint64_t commit) {
  const std::uint64_t before = posted_;
  if (Seat* seat = members_.seat()) {
    members_.board().set_pin(*seat, posted_ = commit);
    return;
  }
  if (commit != Board::kNoPin) members_.mark_pin(commit, true);
  posted_ = commit;
  if (before != Board::kNoPin) members_.mark_pin(before, false);
}

// A long snapshot is asked about at every commit, so the seat that was last in the way comes first.
bool Horizon::is_before(std::uint64_t commit) {
  if (!members_.has_board()) return false;
  const Board& board = members_.board();
  const auto is_earlier = [&](const Seat& seat) { return board.pin(seat) < commit; };
  const std::size_t last = last_in_the_way_;
  if (is_earlier(board->seats[last]) && members_.is_taken(last)) return true;
  const std::optional<std::size_t> seat = members_.find_seat(is_earlier);
  if (seat) last_in_the_way_ = *seat;
  return seat || members_.has_pin_mark_before(commit);
}

}  // namespace quire::rbf
