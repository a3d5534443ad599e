#include "rbf/recovery/log_follower.h"

#include "base/fail.h"
#include "base/scope_exit.h"
#include "rbf/recovery/replay.h"

namespace quire::rbf {

LogFollower::LogFollower(Storage& storage) : storage_(storage) {
  const bool follows = storage.registry.follows();
  if (follows) {
    storage.files.set_catch_up([this] { catch_up(); });
    // If catching up throws, so does the opening, and the process slot is given up with this
    // hold in it.
    storage.watermark.hold(0);
  }
  catch_up();
  if (follows) storage.watermark.release(0);
}

std::uint64_t LogFollower::hold_newest() {
  Watermark& watermark = storage_.watermark;
  const std::uint64_t before = applied_commit_;
  watermark.hold(before);
  if (!is_behind()) return before;
  const ScopeExit release_before([&] { watermark.release(before); });
  catch_up();
  const std::uint64_t newest = applied_commit_;
  watermark.hold(newest);
  return newest;
}

// A checkpoint that began before the caller's hold may end during the replay, and the records may
// then be overwritten. So an error counts only if the log still has the same start.
void LogFollower::catch_up() {
  const std::scoped_lock lock(mutex_);
  const SharedHeader& shared_header = storage_.registry.shared_header();
  for (std::uint64_t sequence = 0; !followed_ || is_behind();) {
    const LogState state = shared_header.state(sequence);
    try {
      follow(state);
    } catch (const Error&) {
      if (state.has_same_start(shared_header.state(sequence))) throw;
      continue;
    }
    applied_commit_ = state.end.commit;
    seen_sequence_ = sequence;
    return;
  }
}

void LogFollower::follow(const LogState& state) {
  if (followed_ && state.end.commit < followed_->end.commit)
    storage_.registry.shared_header().damaged();
  storage_.files.set_newest_commit(state.end.commit);
  if (!followed_ || (followed_->end.commit < state.start.commit && !replay_checkpointed(state))) {
    reset_to(state);
    return;
  }
  const bool has_checkpointed = !state.has_same_start(*followed_);
  LogSpan span = LogSpan::all_of(state);
  if (!has_checkpointed) span.from = followed_->end;
  if (followed_->end.commit < state.end.commit)
    replay(storage_, span, followed_->end.commit, false);
  followed_ = state;
  // If this fails, pages stay dirty that need not, and the next checkpoint cleans them.
  if (has_checkpointed) attempt([&] { note_checkpoint(storage_, state); });
}

// Replays the commits that lie before the state's start. Returns false if they have been
// overwritten.
bool LogFollower::replay_checkpointed(const LogState& state) {
  if (followed_->salt != state.salt && followed_->salt != state.previous_salt) return false;
  constexpr std::uint64_t kLikelySize = 64 * kKiB;
  try {
    replay(storage_,
           {.salt = followed_->salt,
            .from = followed_->end,
            .last_commit = state.start.commit,
            .likely_end = followed_->end.offset + kLikelySize},
           followed_->end.commit, false);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::Damaged) throw;
    return false;
  }
  // Only the commit number is kept, so the caller reads the present log from its start.
  followed_ = LogState{.start = {}, .end = {.commit = state.start.commit}};
  return true;
}

void LogFollower::reset_to(const LogState& state) {
  followed_.reset();
  const bool has_manifest = !state.is_open() && !storage_.options.salvage;
  storage_.files.reset_to(has_manifest ? storage_.log.read_manifest(state) : Manifest());
  storage_.dirty_page_count = 0;
  replay(storage_, LogSpan::all_of(state), state.start.commit, true);
  followed_ = state;
}

void LogFollower::pause() {
  catch_up();
  const std::scoped_lock lock(mutex_);
  is_paused_ = true;
}

void LogFollower::resume() noexcept {
  const std::scoped_lock lock(mutex_);
  if (!is_paused_) return;
  followed_ = storage_.log.state();
  applied_commit_ = followed_->end.commit;
  seen_sequence_ = storage_.registry.shared_header().sequence();
  is_paused_ = false;
}

}  // namespace quire::rbf
