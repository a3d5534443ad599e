// An Engine is one open database. A quire::Database and its transactions share it, and the last of
// them to go closes it. It owns the pager, and decides what becomes of that after a fork().
#pragma once

#include "qe/functions/defined_function.h"
#include "rm/session.h"

namespace quire::detail {

// A SqlState is something that sql/ keeps between statements. Only that folder knows what is in
// one, so that a program that uses no SQL links none of it.
struct SqlState : Immovable {
  virtual ~SqlState() = default;
};

// An Engine is thread-safe.
class Engine : Immovable {
 public:
  // The notices are those of opening the database.
  Engine(std::shared_ptr<rbf::Pager> pager, std::vector<std::string> notices)
      : pager_(std::move(pager)), notices_(std::move(notices)) {}
  // Such an engine only borrows the pager, and leaves it open.
  explicit Engine(rbf::Pager& pager)
      : pager_(std::shared_ptr<void>(), &pager), is_borrowed_(true) {}
  ~Engine();

  // Returns the pager, which stays in memory after the engine for as long as any handle is kept. In
  // a forked child, this first takes the database over, or throws.
  const std::shared_ptr<rbf::Pager>& pager() {
    if (fork_detector_.is_inherited()) [[unlikely]]
      inherit();
    return pager_;
  }
  void close();
  // Checkpoints, unless that would mean waiting for a writer.
  void checkpoint_if_idle();

  // Ends a transaction that a forked child inherited, once the database is the child's own. That
  // may never happen.
  void end_later(rbf::Transaction& transaction) noexcept;
  // Returns true at the first call from each of the first few threads.
  bool is_new_to_thread();

  // Returns the constructor's notices to the first caller, and none to any other.
  std::vector<std::string> take_notices() {
    return has_given_notices_.exchange(true) ? std::vector<std::string>() : std::move(notices_);
  }

  // The engine keeps each function for as long as it lives, since a statement may be running it.
  void define(std::unique_ptr<qe::DefinedFunction> function);
  const qe::DefinedFunction* newest_function() const {
    return newest_function_.load(std::memory_order_acquire);
  }

  // Returns the database's one SqlState, which the first call makes.
  template <class T>
  T& sql_state() {
    SqlState* state = sql_state_.load(std::memory_order_acquire);
    if (state != nullptr) return static_cast<T&>(*state);
    auto made = std::make_unique<T>();
    if (!sql_state_.compare_exchange_strong(state, made.get())) return static_cast<T&>(*state);
    return *made.release();
  }

 private:
  void inherit();
  void adopt();
  os::ForkOutcome claim(bool may_wait);
  void abandon_pager() noexcept;

  std::shared_ptr<rbf::Pager> pager_;
  bool is_borrowed_ = false;
  std::vector<std::string> notices_;
  std::atomic<bool> has_given_notices_ = false;
  std::atomic<const qe::DefinedFunction*> newest_function_ = nullptr;  // The engine owns the list.
  os::ForkDetector fork_detector_;
  std::atomic<std::uint64_t> newest_thread_ = 0;
  std::atomic<int> threads_ = 0;
  std::atomic<SqlState*> sql_state_ = nullptr;  // The engine owns it.
  // In a forked child, mutex_ guards ended_ and the taking over of pager_.
  std::mutex mutex_;
  std::vector<rbf::Transaction*> ended_;  // The transactions that end_later() has put off.
};

}  // namespace quire::detail
