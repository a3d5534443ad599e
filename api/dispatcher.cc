#include "api/dispatcher.h"

#include "api/state.h"

namespace quire::detail {

TransactionState* Shelf::take(rm::Session::Mode mode) noexcept {
  std::atomic<void*>& place = places_[raw(mode)];
  void* state = place.load(std::memory_order_relaxed);
  if (state == nullptr || state == this || !place.compare_exchange_strong(state, nullptr))
    return nullptr;
  return static_cast<TransactionState*>(state);
}

bool Shelf::put(rm::Session::Mode mode, TransactionState& state) noexcept {
  void* nothing = nullptr;
  return places_[raw(mode)].compare_exchange_strong(nothing, &state);
}

void Shelf::close() noexcept {
  for (std::atomic<void*>& place : places_) {
    void* state = place.exchange(this);
    if (state != nullptr && state != this) static_cast<TransactionState*>(state)->destroy();
  }
}

Dispatcher::Dispatcher(std::shared_ptr<rbf::Pager> pager)
    : engine_(std::make_shared<Engine>(std::move(pager))) {
  struct alignas(kCacheLine) Lease {
    std::shared_ptr<Engine> engine;
  };
  for (Station& station : stations_) {
    station = {.shelf = std::make_shared<Shelf>(),
               .engine = {std::make_shared<Lease>(Lease{engine_}), engine_.get()}};
  }
}

Dispatcher::~Dispatcher() {
  for (const Station& station : stations_) station.shelf->close();
}

TransactionState* Dispatcher::begin(rm::Session::Mode mode, const rbf::Patience& patience) {
  rbf::Pager& pager = *engine_->pager();
  if (mode == rm::Session::Mode::Write) pager.disk().require_writable();
  const Station& station = stations_[thread_number() % stations_.size()];
  if (TransactionState* kept = station.shelf->take(mode)) {
    try {
      if (kept->begin_again(station.engine, patience)) return kept;
    } catch (...) {
      kept->dispose();
      throw;
    }
    kept->destroy();
  }
  return new TransactionState(station.engine, station.shelf, mode, patience);
}

// What is kept has counts of page accesses that the files are yet to get.
void Dispatcher::close() {
  for (const Station& station : stations_) {
    for (const rm::Session::Mode mode : {rm::Session::Mode::Read, rm::Session::Mode::Write}) {
      if (TransactionState* kept = station.shelf->take(mode)) kept->destroy();
    }
  }
  engine_->close();
}

}  // namespace quire::detail
