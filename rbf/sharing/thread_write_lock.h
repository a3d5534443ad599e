// The write lock among the threads of one process. There is one write transaction at a time, and it
// holds this lock from its beginning until it rolls back or its commit is in the log. Threads get
// the lock in the order in which they began to wait.
//
// A `shared` database has a second write lock, among processes (process_write_lock.h). The two are
// separate because they are held for different spans. A thread releases this one as soon as its
// commit is in the log, so that the next thread's commit can share the sync; the process keeps the
// other until all those commits are published. This lock also costs no system call, and need not
// survive the death of its holder.
#pragma once

#include <condition_variable>
#include <list>
#include <mutex>

#include "base/os/process.h"
#include "rbf/sharing/process_registry.h"

namespace quire::rbf {

// Thread-safe. A transaction may move between threads, so any thread may unlock it.
class ThreadWriteLock {
 public:
  explicit ThreadWriteLock(const ProcessRegistry& registry)
      : registry_(registry),
        user_(registry.role() == Role::SharingWriter ? registry.slot()->thread : private_user_) {}

  // A wait without limit ends as a self-deadlock if the process has no other thread, or if the
  // caller last used the holding transaction and no other thread takes that up in several seconds.
  WaitResult lock(const Deadline& deadline);
  void unlock() noexcept;
  // Each thread that uses the write transaction calls this, so that a self-deadlock can be told.
  void note_use() { user_.store(os::thread_number(), std::memory_order_relaxed); }

 private:
  struct Waiter {
    Deadline::Clock::time_point since = Deadline::Clock::now();
    std::condition_variable wake;
  };

  WaitResult wait(std::unique_lock<std::mutex>& lock, const Deadline& deadline);

  const ProcessRegistry& registry_;
  std::mutex mutex_;  // Guards the queue, and changes to is_held_.
  std::list<Waiter> queue_;
  std::atomic<bool> is_held_ = false;
  std::atomic<std::uint64_t> private_user_ = 0;
  // This is the thread that last used the transaction, or 0. A `shared` database keeps it in its
  // slot of the shared-memory header, where the process's other open databases can see it.
  std::atomic<std::uint64_t>& user_;
};

}  // namespace quire::rbf
