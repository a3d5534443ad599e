// Opening, turns, recovery and closing. See commit.cc for the rest.
#include "rbf/transaction/journal.h"

#include "rbf/recovery/replay.h"

namespace quire::rbf {

Journal::Journal(Storage& storage, Follower& follower)
    : storage_(storage),
      disk_(storage.disk),
      log_(storage.log),
      pool_(storage.pool),
      follower_(follower),
      checkpointer_(storage),
      turn_(storage.members) {
  if (storage.options.read_only) return;
  if (!takes_turns()) {
    settle({});
  } else if (storage.members.is_first_writer() && enter_turn_if_possible()) {
    leave_turn();
  }
}

// Turns

Waited Journal::enter_turn(const Patience& patience) {
  if (!takes_turns()) return Waited::Enough;
  std::unique_lock lock(mutex_);
  // The threads that keep the turn only wait for a sync by now, and another process is next.
  for (const bool yields = in_turn_ > 0 && turn_.is_owed(); yields && in_turn_ > 0;) {
    const Patience::Clock::time_point now = Patience::Clock::now();
    if (now >= patience.deadline) return Waited::TooLong;
    turn_given_.wait_until(lock, std::min(patience.deadline, now + Patience::kLookAgain));
  }
  if (in_turn_ == 0) {
    const Waited waited = take_turn(patience);
    if (waited != Waited::Enough) return waited;
  }
  ++in_turn_;
  return Waited::Enough;
}

// For opening and closing, which can leave their work to the next turn.
bool Journal::enter_turn_if_possible() {
  try {
    return enter_turn(Patience::of(std::chrono::seconds(1))) == Waited::Enough;
  } catch (const NoTurn&) {
    return false;
  } catch (const SystemError& error) {
    if (!is_lack_of_space(error)) throw;
    return false;
  }
}

Waited Journal::take_turn(const Patience& patience) {
  const Board& board = storage_.members.board();
  std::uint64_t version = 0;
  board.head(version);  // A damaged board cannot say whose turn it is.
  const Waited waited = turn_.take(patience);
  if (waited != Waited::Enough) return waited;

  try {
    disk_.require_writable();
    // The board is checked against the log itself, unless this process has only just left both.
    const bool is_as_left = turn_.was_own() && turn_.was_settled() &&
                            Patience::Clock::now() - gave_turn_at_ < Patience::kQueueJump;
    if (!is_as_left) disk_.note_other_writer();
    if (is_as_left ||
        (turn_.was_settled() && log_.take_over(board.head(version)) && log_.bars_old_releases())) {
      follower_.lead();
    } else {
      settle(patience);
    }
  } catch (...) {
    follower_.stop_leading();
    turn_.give(false);
    throw;
  }
  return Waited::Enough;
}

void Journal::leave_turn() noexcept {
  if (!takes_turns()) return;
  const std::scoped_lock lock(mutex_);
  if (--in_turn_ > 0) return;
  follower_.stop_leading();
  gave_turn_at_ = Patience::Clock::now();
  turn_.give(storage_.files.are_names_settled());
  turn_given_.notify_one();
}

// Recovery

// A commit that is whole in the log counts, whether or not its writer lived to publish it. Until a
// checkpoint is complete the log is unchanged, so a crash in here just means settling again.
void Journal::settle(const Patience& patience) {
  try {
    disk_.note_other_writer();
    if (!storage_.members.is_first() || takes_turns()) {
      log_.read_header();
      log_.find_end(false);
    }
    keep_old_releases_out(patience);
    if (log_.head().is_open()) log_.rewrite();
    storage_.publisher.publish_head();
    follower_.lead();
    recover();
  } catch (const SystemError& error) {
    // On a file system that copies on write, even overwriting takes space.
    if (!is_lack_of_space(error) || takes_turns()) throw;
    disk_.refuse_changes();
  }
}

void Journal::keep_old_releases_out(const Patience& patience) {
  if (!storage_.members.has_board()) return;
  log_.bar_old_releases(true);
  if (!storage_.members.has_strangers(patience)) return;
  log_.bar_old_releases(false);
  fail(ErrorCode::InUse,
       "the database {} is in use, by a program that has a shared lock (flock) on the directory, "
       "such as a script or a reader of an earlier release{}",
       disk_.path(), storage_.members.name_stranger());
}

void Journal::recover() {
  const bool is_open = log_.head().is_open();
  if (is_open) rename_as_logged(storage_);
  // The remains of a failed commit must not outlive its files.
  if (is_open) log_.size() == 0 ? checkpointer_.reset_log() : log_.resume();
  storage_.files.settle_names();
  checkpointer_.find_leftovers();
  checkpointer_.remove_leftovers();
  if (log_.size() > 0) checkpointer_.run_if_there_is_room();
}

// Closing

// The last writer to leave closes the log.
void Journal::close() {
  if (disk_.refuses_changes()) return;
  disk_.require_writable();
  if (!takes_turns()) {
    close_log();
    return;
  }
  log_.sync();
  if (storage_.members.announce_leaving() || !enter_turn_if_possible()) return;
  if (!storage_.members.announce_leaving()) close_log();
  leave_turn();
}

// Where no checkpoint is possible the commits stay in the log, which is synced.
void Journal::close_log() {
  if (checkpointer_.run_if_there_is_room()) {
    for (const std::shared_ptr<CachedFile>& file : storage_.files.open_files())
      attempt([&] { file->save_counters(); });
    if (log_.head().is_open()) {
      if (!log_.can_close()) checkpointer_.reset_log();
      log_.close(storage_.files.manifest());
      storage_.publisher.publish_head();
    }
  }
  attempt([&] { log_.bar_old_releases(false); });
}

}  // namespace quire::rbf
