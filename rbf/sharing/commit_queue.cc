#include "rbf/sharing/commit_queue.h"

namespace quire::rbf {

void CommitQueue::publish(VersionNumber version, const CommitPayload& payload) noexcept {
  versions_.publish(version, payload);
  publish_head();
}

void CommitQueue::enqueue(VersionNumber version, const CommitPayload& payload) noexcept {
  versions_.advance(version, payload);
  const std::scoped_lock lock(mutex_);
  newest_ = {
      .version = version, .payload = payload, .head = log_.head(), .file_size = log_.file_size()};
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

// Left to themselves, eight threads would form two groups of four that take turns. So the first to
// come back waits for as many as there were last time, though never longer than a sync takes. One
// thread alone never waits.
void CommitQueue::wait(std::uint64_t ticket, bool may_wait_for_group) noexcept {
  constexpr Clock::duration kMostDelay = std::chrono::milliseconds(1);
  while (published_ < ticket) {
    std::unique_lock lock(mutex_);
    if (published_ >= ticket || failure_) return;
    const bool has_other_processes = !may_wait_for_group || enqueued_ - published_ >= group_size_;
    if (!is_syncing_ && has_other_processes) {
      sync_for_all(lock);
      return;
    }
    const bool keeps_time = !is_syncing_ && !std::exchange(is_gathering_, true);
    const std::chrono::nanoseconds most = std::min(last_sync_, kMostDelay);
    const std::uint32_t syncs = syncs_;
    has_sleepers_ = true;
    lock.unlock();
    os::sleep_on(syncs_, syncs, keeps_time ? most.count() : -1);
    if (keeps_time) may_wait_for_group = false;
  }
}

// Leaves the lock unlocked.
void CommitQueue::sync_for_all(std::unique_lock<std::mutex>& lock) noexcept {
  Commit commit = std::move(newest_);
  const std::uint64_t ticket = enqueued_;
  is_syncing_ = true;
  is_gathering_ = false;
  lock.unlock();
  const Clock::time_point start = Clock::now();
  std::exception_ptr failure;
  try {
    log_.sync_up_to(commit.head.synced = commit.head.end.offset, commit.file_size);
    versions_.reveal(commit.version, commit.payload);
    shared_header_.publish(commit.head);
  } catch (...) {
    disk_.note_failed_sync();  // Whatever the cause, others have built on these commits.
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
