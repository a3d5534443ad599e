// The transaction pool is what a quire::Database points to. It hands out transactions, and keeps
// ended ones for reuse, much as a server pools connections.
//
// A short transaction would otherwise spend most of its time on allocating, opening its table, and
// counting references that all threads share. So each thread has idle transactions of its own.
#pragma once

#include <array>

#include "api/engine.h"

namespace quire::detail {

class TransactionState;

// IdleTransactions holds at most one ended reader and one ended writer. It is meant for one thread,
// but is thread-safe without a lock.
class alignas(kCacheLine) IdleTransactions : Immovable {
 public:
  // Removes and returns the idle transaction of that mode, or returns null.
  TransactionState* take(rm::Session::Mode mode) noexcept;
  // Returns false if there is an idle transaction of that mode already, or after close().
  bool put(rm::Session::Mode mode, TransactionState& state) noexcept;
  // Destroys the idle transactions, which hold counts of page accesses that the files then get.
  void clear() noexcept;
  // Destroys the idle transactions, and makes put() refuse any more.
  void close() noexcept;

 private:
  // Each mode's place holds a TransactionState, or null, or after close() this object's own
  // address.
  std::array<std::atomic<void*>, 2> places_{};
};

// A TransactionPool is thread-safe. Its own members do not change after construction.
class TransactionPool : Immovable {
 public:
  explicit TransactionPool(std::shared_ptr<rbf::Pager> pager,
                           std::vector<std::string> notices = {});
  ~TransactionPool();

  Engine& engine() const { return *engine_; }
  TransactionState* begin(rm::Session::Mode mode, const rbf::Deadline& deadline);
  void close();

 private:
  struct PerThread {
    std::shared_ptr<IdleTransactions> idle;
    // This pointer keeps the engine open, but has its reference count in a cache line of its own.
    std::shared_ptr<Engine> engine;
  };

  std::shared_ptr<Engine> engine_;
  std::array<PerThread, 64> per_thread_;  // Indexed by thread number, so threads may share one.
};

}  // namespace quire::detail
