// The turn to write, among processes. They get it in the order of their coming.
//
// Nothing here may depend on another process's going on. The turn is taken from one that has died,
// and a waiter that has died or been stopped loses its place until it shows a sign of life.
#pragma once

#include "rbf/sharing/membership.h"
#include "rbf/sharing/patience.h"

namespace quire::rbf {

// For one thread at a time.
class Turn : Immovable {
 public:
  explicit Turn(Membership& members) : members_(members), board_(members.board()) {}

  Waited take(const Patience& patience);
  // `is_settled`: the board's head and the files' names are as the log has them.
  void give(bool is_settled) noexcept;

  // Whether the last to have it left things settled, and whether that was this process.
  bool was_settled() const { return was_settled_; }
  bool was_own() const { return was_own_; }
  // False if the board was altered.
  bool is_held() const { return board_->turn == members_.member(); }
  // Whether another process has waited long enough to be next.
  bool is_owed() const { return has_longer_waiter({}); }

 private:
  using Time = Patience::Clock::time_point;

  bool try_take(Time since);
  Waited wait(Time since, const Patience& patience);
  Seat* longest_waiter() const;
  bool has_longer_waiter(Time since) const;

  Membership& members_;
  const Board& board_;
  std::uint64_t last_turn_ = 0;
  bool was_settled_ = false;
  bool was_own_ = false;
};

}  // namespace quire::rbf
