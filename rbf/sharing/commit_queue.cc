#include "rbf/sharing/commit_queue.h"

#include "base/os/process.h"

namespace quire::rbf {

void CommitQueue::publish(VersionNumber version, const CommitPayload& payload) noexcept {
  versions_.publish(version, payload);
  publish_log_state();
}

void CommitQueue::enqueue(VersionNumber version, const CommitPayload& payload) noexcept {
  versions_.make_latest(version, payload);
  const std::scoped_lock lock(mutex_);
  newest_ = {
      .version = version, .payload = payload, .state = log_.state(), .file_size = log_.file_size()};
  ++enqueued_;
}

void CommitQueue::require_durable(std::uint64_t ticket) {
  if (published_ >= ticket) return;
  const std::scoped_lock lock(mutex_);
  std::rethrow_exception(failure_);
}

void CommitQueue::drain() {
  if (published_ < enqueued_) wait(enqueued_, false);
  require_durable(enqueued_);
}

// If each thread synced as soon as it could, eight threads would form two alternating groups of
// four. So a thread waits until the queue has as many commits as it had last time, though never
// longer than a sync takes. A thread that commits alone never waits.
void CommitQueue::wait(std::uint64_t ticket, bool may_wait_for_group) noexcept {
  constexpr Clock::duration kMostDelay = std::chrono::milliseconds(1);
  while (published_ < ticket) {
    std::unique_lock lock(mutex_);
    if (published_ >= ticket || failure_) return;
    const bool is_group_complete = !may_wait_for_group || enqueued_ - published_ >= group_size_;
    if (!is_syncing_ && is_group_complete) {
      sync_for_all(lock);
      return;
    }
    const bool has_timeout = !is_syncing_ && !std::exchange(is_gathering_, true);
    const std::chrono::nanoseconds timeout = std::min(last_sync_, kMostDelay);
    const std::uint32_t syncs = syncs_;
    has_sleepers_ = true;
    lock.unlock();
    os::sleep_on(syncs_, syncs, has_timeout ? timeout.count() : -1);
    if (has_timeout) may_wait_for_group = false;
  }
}

// The mutex is not held during the sync, and `lock` is unlocked on return.
void CommitQueue::sync_for_all(std::unique_lock<std::mutex>& lock) noexcept {
  Commit commit = std::move(newest_);
  const std::uint64_t ticket = enqueued_;
  is_syncing_ = true;
  is_gathering_ = false;
  lock.unlock();
  const Clock::time_point start = Clock::now();
  std::exception_ptr failure;
  try {
    commit.state.synced = commit.state.end.offset;
    log_.sync_up_to(commit.state.synced, commit.file_size);
    versions_.make_visible(commit.version, commit.payload);
    shared_header_.publish(commit.state);
  } catch (...) {
    // Later commits have built on these, so whatever the cause, no more may be written.
    disk_.note_failed_sync();
    failure = std::current_exception();
  }
  lock.lock();
  is_syncing_ = false;
  failure_ = failure;
  last_sync_ = Clock::now() - start;
  group_size_ = enqueued_ - published_;
  if (!failure) published_ = ticket;
  ++syncs_;
  const bool has_sleepers = std::exchange(has_sleepers_, false);
  lock.unlock();
  if (has_sleepers) os::wake_sleepers(syncs_);
}

}  // namespace quire::rbf
