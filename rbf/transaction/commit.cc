// This part of Transaction commits. A commit has three steps: its changes are written to the
// write-ahead log, the log is synced, and the commit is published to readers.
//
// Why there are two ways to commit. They share the first step, and differ in who syncs:
//
//   commit()            write -> sync -> publish              all under the write lock
//   commit_and_end()    write -> release the lock -> wait     one waiting thread syncs and publishes
//
// The second is group commit (commit_queue.h), and is the usual way under Sync::Full. The first is
// needed whenever the writer has work to do after the sync: renaming the files that it created and
// dropped, deciding a two-phase commit, or going on with the transaction. It also serves when there
// is no sync to share.
#include "base/fail.h"
#include "base/scope_exit.h"
#include "rbf/transaction/transaction.h"

namespace quire::rbf {

void Transaction::write_to_log(bool durable) {
  ScopeExit undo([&] { rollback(); });
  pager_.files().prepare_commit(changed_.file_operations());
  coordinator_->prepare_commit(changed_, version_, pins_, durable);
  is_prepared_ = true;
  undo.cancel();
}

std::uint64_t Transaction::confirm_in_log() noexcept {
  is_prepared_ = false;
  const std::uint64_t number = coordinator_->confirm_commit(changed_);
  for (FileAccess* file : changed_.files) file->file_commit_ = number;
  return number;
}

void Transaction::prepare_commit() {
  release_savepoints_from(0);
  // Creating or dropping a file needs a sync, since its rename must not be durable before the
  // commit.
  if (has_changes() && !is_prepared_)
    write_to_log(changed_.file_operations() > 0 || pager_.options().sync == Sync::Full);
}

void Transaction::commit_and_end() {
  release_savepoints_from(0);
  const bool can_share_sync = !is_snapshot() && !is_prepared_ &&
                              pager_.options().sync == Sync::Full &&
                              changed_.file_operations() == 0;
  if (!can_share_sync) {
    commit();
    end();
    return;
  }
  CommitQueue& commit_queue = coordinator_->commit_queue();
  std::vector<ChangeSet::Copy> replaced;
  if (has_changes()) {
    write_to_log(false);
    confirm_in_log();
    commit_queue.enqueue(version_, payload_);
    replaced.swap(changed_.copies);
    start_new_version();
  } else {
    commit();
  }
  // Even a writer that changed nothing may have read commits that are still in the queue.
  const std::uint64_t ticket = commit_queue.ticket();
  end();
  commit_queue.require_durable(ticket);
  for (const ChangeSet::Copy& copy : replaced) pager_.pool().prune(copy.key);
}

void Transaction::commit() {
  if (is_snapshot()) return;
  prepare_commit();
  CommitQueue& commit_queue = coordinator_->commit_queue();
  if (!has_changes()) {
    // A new payload is published even if no page has changed.
    if (!pager_.versions().has_payload(payload_)) {
      commit_queue.drain();
      pager_.versions().publish(pager_.versions().latest(), payload_);
    }
    has_begun_change_ = false;
    return;
  }
  // The commit has happened, so nothing below may fail.
  const std::uint64_t number = confirm_in_log();
  commit_queue.publish(version_, payload_);
  for (const ChangeSet::Copy& copy : changed_.copies) pager_.pool().prune(copy.key);
  for (const auto& [id, file] : changed_.dropped())
    pager_.files().commit_drop(id, version_, number);
  for (const auto& [id, file] : changed_.created()) {
    if (!changed_.is_dropped(id)) pager_.files().commit_creation(id, version_);
  }
  // The log has the creations and drops, so the next commit or recovery repeats what fails here.
  attempt([&] {
    pager_.files().apply_renames();
    pager_.files().remove_dropped(false);
  });
  start_new_version();
}

}  // namespace quire::rbf
