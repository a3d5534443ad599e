#include "rbf/recovery/log_follower.h"

#include "base/fail.h"
#include "rbf/recovery/replay.h"

namespace quire::rbf {
namespace {

// Whether both have forgotten the same commits, and keep the rest in the same place.
bool start_alike(const LogHead& a, const LogHead& b) {
  return a.salt == b.salt && a.start == b.start;
}

}  // namespace

LogFollower::LogFollower(Storage& storage) : storage_(storage) {
  const bool follows = storage.registry.follows();
  if (follows) {
    storage.files.before_first_use([this] { catch_up(); });
    storage.watermark.pin(0);  // If catching up fails, so does the opening, and the seat is left.
  }
  catch_up();
  if (follows) storage.watermark.unpin(0);
}

std::uint64_t LogFollower::hold_newest() {
  Watermark& watermark = storage_.watermark;
  const std::uint64_t before = applied_;
  watermark.pin(before);
  if (!is_behind()) return before;
  try {
    catch_up();
    const std::uint64_t newest = applied_;
    watermark.pin(newest);
    watermark.unpin(before);
    return newest;
  } catch (...) {
    watermark.unpin(before);
    throw;
  }
}

// A checkpoint that began before the pin may end meanwhile, and let the records be overwritten.
void LogFollower::catch_up() {
  const std::scoped_lock lock(mutex_);
  const SharedHeader& shared_header = storage_.registry.shared_header();
  for (std::uint64_t sequence = 0; !followed_ || is_behind();) {
    const LogHead head = shared_header.head(sequence);
    try {
      follow(head);
    } catch (const Error&) {
      if (start_alike(head, shared_header.head(sequence))) throw;
      continue;
    }
    applied_ = head.end.commit;
    seen_ = sequence;
    return;
  }
}

void LogFollower::follow(const LogHead& head) {
  if (followed_ && head.end.commit < followed_->end.commit)
    storage_.registry.shared_header().damaged();
  storage_.files.expect(head.end.commit);
  if (!followed_ || (followed_->end.commit < head.start.commit && !replay_forgotten(head))) {
    reset_to(head);
    return;
  }
  const bool has_checkpointed = !start_alike(head, *followed_);
  LogSpan span = LogSpan::all_of(head);
  if (!has_checkpointed) span.from = followed_->end;
  if (followed_->end.commit < head.end.commit) replay(storage_, span, followed_->end.commit, false);
  followed_ = head;
  if (has_checkpointed) attempt([&] { note_checkpoint(storage_, head); });
}

bool LogFollower::replay_forgotten(const LogHead& head) {
  if (followed_->salt != head.salt && followed_->salt != head.previous_salt) return false;
  constexpr std::uint64_t kLikelySize = 64 * kKiB;
  try {
    replay(storage_,
           {.salt = followed_->salt,
            .from = followed_->end,
            .last_commit = head.start.commit,
            .likely_end = followed_->end.offset + kLikelySize},
           followed_->end.commit, false);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::Damaged) throw;
    return false;
  }
  followed_ = LogHead{.start = {}, .end = {.commit = head.start.commit}};  // In no log's terms.
  return true;
}

void LogFollower::reset_to(const LogHead& head) {
  followed_.reset();
  const bool has_manifest = !head.is_open() && !storage_.options.salvage;
  storage_.files.reset_to(has_manifest ? storage_.log.read_manifest(head) : Manifest());
  storage_.dirty_page_count = 0;
  replay(storage_, LogSpan::all_of(head), head.start.commit, true);
  followed_ = head;
}

void LogFollower::lead() {
  catch_up();
  const std::scoped_lock lock(mutex_);
  is_leading_ = true;
}

void LogFollower::stop_leading() noexcept {
  const std::scoped_lock lock(mutex_);
  if (!is_leading_) return;
  followed_ = storage_.log.head();
  applied_ = followed_->end.commit;
  seen_ = storage_.registry.shared_header().sequence();
  is_leading_ = false;
}

}  // namespace quire::rbf
