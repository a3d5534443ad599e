#include "api/engine.h"

#include "base/fail.h"

namespace quire::detail {

using os::ForkOutcome;

// A child that only exits changes nothing, and takes none of the pager's locks.
Engine::~Engine() {
  if (is_borrowed_) return;
  if (fork_detector_.is_inherited()) {
    abandon_pager();
  } else {
    // A destructor cannot report a failure, and the next open recovers all commits from the log.
    attempt([&] { pager_->close(); });
    delete sql_state_.load();
  }
  for (const qe::DefinedFunction* next = newest_function_; next != nullptr;)
    delete std::exchange(next, next->previous);
}

void Engine::define(std::unique_ptr<qe::DefinedFunction> function) {
  qe::DefinedFunction* const added = function.release();
  while (!newest_function_.compare_exchange_weak(added->previous, added)) continue;
}

void Engine::abandon_pager() noexcept {
  pager_->disk().close_in_child();
  os::keep_forever(new (std::nothrow) std::shared_ptr(pager_));
}

// Another thread of the parent may have been changing the SqlState, so the child starts a new one.
void Engine::adopt() {
  if (SqlState* inherited = sql_state_.exchange(nullptr)) os::keep_forever(inherited);
  fork_detector_.renew();
}

os::ForkOutcome Engine::claim(bool may_wait) {
  const os::ForkOutcome outcome = pager_->claim(may_wait);
  if (outcome == os::ForkOutcome::Stale) pager_->disk().close_in_child();
  if (outcome != os::ForkOutcome::Continue) return outcome;
  for (rbf::Transaction* transaction : std::exchange(ended_, {})) transaction->end();
  adopt();
  return outcome;
}

void Engine::inherit() {
  const std::scoped_lock lock(mutex_);
  if (!fork_detector_.is_inherited()) return;
  try {
    if (claim(true) == os::ForkOutcome::Reopen) {
      std::shared_ptr<rbf::Pager> own =
          rm::open_database(pager_->disk().reopen(), pager_->options());
      abandon_pager();
      pager_ = std::move(own);
      ended_.clear();
      adopt();
    }
  } catch (const Error& error) {
    if (error.code() != ErrorCode::InUse) throw;
  }
  pager_->disk().require_not_inherited();
}

// A child that closes need not wait to see whether the database becomes its own.
void Engine::close() {
  if (fork_detector_.is_inherited()) {
    const std::scoped_lock lock(mutex_);
    if (pager_->options().read_only || claim(false) != os::ForkOutcome::Continue) {
      pager_->disk().close_in_child();
      return;
    }
  }
  pager_->close();
}

bool Engine::is_new_to_thread() {
  constexpr int kFew = 8;
  if (threads_ >= kFew || os::thread_number() <= newest_thread_) return false;
  newest_thread_ = os::thread_number();
  ++threads_;
  return true;
}

void Engine::checkpoint_if_idle() {
  if (!fork_detector_.is_inherited()) pager_->checkpoint_if_idle();
}

void Engine::end_later(rbf::Transaction& transaction) noexcept {
  const std::scoped_lock lock(mutex_);
  if (&transaction.pager() != pager_.get()) return;
  if (fork_detector_.is_inherited()) {
    // Only memory can run out here. The transaction then stays open, and its changes uncommitted.
    attempt([&] { ended_.push_back(&transaction); });
  } else {
    transaction.end();
  }
}

}  // namespace quire::detail
