// What a Database points to. It hands out transactions, and keeps ended ones for use again.
//
// A request's snapshot would otherwise spend most of its time on allocating, opening its table, and
// counting references that all threads share. So each thread has a shelf of its own.
#pragma once

#include <array>

#include "api/engine.h"

namespace quire::detail {

class TransactionState;

// Thread-safe, though it is meant for one thread.
class alignas(kCacheLine) IdleTransactions : Immovable {
 public:
  // Null if there is none.
  TransactionState* take(rm::Session::Mode mode) noexcept;
  // False if it has one already, or is closed.
  bool put(rm::Session::Mode mode, TransactionState& state) noexcept;
  // Destroys what it has, and takes no more.
  void close() noexcept;

 private:
  std::array<std::atomic<void*>, 2> places_{};  // By mode. Its own address stands for closed.
};

// Thread-safe.
class TransactionPool : Immovable {
 public:
  explicit TransactionPool(std::shared_ptr<rbf::Pager> pager);
  ~TransactionPool();

  Engine& engine() const { return *engine_; }
  TransactionState* begin(rm::Session::Mode mode, const rbf::Deadline& deadline);
  void close();

 private:
  struct PerThread {
    std::shared_ptr<IdleTransactions> idle;
    // It keeps the engine open, but copying it counts in a cache line of its own.
    std::shared_ptr<Engine> engine;
  };

  std::shared_ptr<Engine> engine_;
  std::array<PerThread, 64> per_thread_;
};

}  // namespace quire::detail
