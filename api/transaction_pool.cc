#include "api/transaction_pool.h"

#include "api/state.h"

namespace quire::detail {

TransactionState* IdleTransactions::take(rm::Session::Mode mode) noexcept {
  std::atomic<void*>& place = places_[raw(mode)];
  void* state = place.load(std::memory_order_relaxed);
  if (state == nullptr || state == this || !place.compare_exchange_strong(state, nullptr))
    return nullptr;
  return static_cast<TransactionState*>(state);
}

bool IdleTransactions::put(rm::Session::Mode mode, TransactionState& state) noexcept {
  void* nothing = nullptr;
  return places_[raw(mode)].compare_exchange_strong(nothing, &state);
}

void IdleTransactions::clear() noexcept {
  for (const rm::Session::Mode mode : {rm::Session::Mode::Read, rm::Session::Mode::Write}) {
    if (TransactionState* kept = take(mode)) kept->destroy();
  }
}

void IdleTransactions::close() noexcept {
  for (std::atomic<void*>& place : places_) {
    void* state = place.exchange(this);
    if (state != nullptr && state != this) static_cast<TransactionState*>(state)->destroy();
  }
}

TransactionPool::TransactionPool(std::shared_ptr<rbf::Pager> pager,
                                 std::vector<std::string> notices)
    : engine_(std::make_shared<Engine>(std::move(pager), std::move(notices))) {
  struct alignas(kCacheLine) EngineReference {
    std::shared_ptr<Engine> engine;
  };
  for (PerThread& each : per_thread_) {
    each = {.idle = std::make_shared<IdleTransactions>(),
            .engine = {std::make_shared<EngineReference>(EngineReference{engine_}), engine_.get()}};
  }
}

TransactionPool::~TransactionPool() {
  for (const PerThread& each : per_thread_) each.idle->close();
}

TransactionState* TransactionPool::begin(rm::Session::Mode mode, const rbf::Deadline& deadline) {
  rbf::Pager& pager = *engine_->pager();
  if (mode == rm::Session::Mode::Write) pager.disk().require_writable();
  const PerThread& own = per_thread_[os::thread_number() % per_thread_.size()];
  if (TransactionState* kept = own.idle->take(mode)) {
    try {
      if (kept->begin_again(own.engine, deadline)) return kept;
    } catch (...) {
      kept->dispose();
      throw;
    }
    kept->destroy();
  }
  return new TransactionState(own.engine, own.idle, mode, deadline);
}

void TransactionPool::close() {
  for (const PerThread& each : per_thread_) each.idle->clear();
  engine_->close();
}

}  // namespace quire::detail
