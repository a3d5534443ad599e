// An open database, which its Database and its transactions share. The last of them closes it.
#pragma once

#include "rm/session.h"

namespace quire::detail {

// Thread-safe.
class Engine : Immovable {
 public:
  explicit Engine(std::shared_ptr<rbf::Pager> pager) : pager_(std::move(pager)) {}
  ~Engine();

  // Its memory outlives the engine for as long as any handle is kept. In a forked child, this
  // first takes the database over, or throws.
  const std::shared_ptr<rbf::Pager>& pager() {
    if (fork_detector_.is_inherited()) [[unlikely]]
      inherit();
    return pager_;
  }
  void close();
  // Checkpoints, unless that would mean waiting for a writer.
  void checkpoint_if_idle();

  // For a transaction that a child ends before the database is its own, if it ever will be.
  void end_later(rbf::Transaction& transaction) noexcept;
  // True at the first call from each of the first few threads.
  bool is_new_to_thread();

 private:
  void inherit();
  os::ForkOutcome claim(bool may_wait);
  void abandon_pager() noexcept;

  std::shared_ptr<rbf::Pager> pager_;
  os::ForkDetector fork_detector_;
  std::atomic<std::uint64_t> newest_thread_ = 0;
  std::atomic<int> threads_ = 0;
  std::mutex mutex_;  // Guards what follows, in a child.
  std::vector<rbf::Transaction*> ended_;
};

}  // namespace quire::detail
