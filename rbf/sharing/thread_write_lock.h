// The turn to write, among the threads of one process. They get it in the order of their coming.
//
// A transaction may move between threads, so the turn belongs to no thread. That makes it hard to
// tell a thread that waits for itself from one that has just handed its transaction to another.
#pragma once

#include <condition_variable>
#include <list>
#include <mutex>

#include "base/os/process.h"
#include "rbf/sharing/process_registry.h"

namespace quire::rbf {

class ThreadWriteLock {
 public:
  explicit ThreadWriteLock(const ProcessRegistry& registry)
      : registry_(registry),
        user_(registry.role() == Role::SharingWriter ? registry.slot()->thread : private_user_) {}

  // A caller with endless patience waits for itself if the process has no other thread, or if it
  // was the last to use the transaction and no other has taken that up in several seconds.
  WaitResult lock(const Deadline& deadline);
  void unlock() noexcept;
  // Called by whichever thread uses the transaction.
  void note_use() { user_.store(os::thread_number(), std::memory_order_relaxed); }

 private:
  struct Waiter {
    Deadline::Clock::time_point since = Deadline::Clock::now();
    std::condition_variable wake;
  };

  WaitResult wait(std::unique_lock<std::mutex>& lock, Waiter& waiter, const Deadline& deadline);

  const ProcessRegistry& registry_;
  std::mutex mutex_;
  std::list<Waiter> queue_;
  std::atomic<bool> is_held_ = false;
  std::atomic<std::uint64_t> private_user_ = 0;
  // The thread that last used the transaction, or 0. A `shared` database keeps this in its slot
  // of the shared-memory header, where the other databases of the process can see it.
  std::atomic<std::uint64_t>& user_;
};

}  // namespace quire::rbf
