// What a program has set to cancel a transaction's work: a test, a deadline, or both.
#pragma once

#include <chrono>
#include <optional>

#include "base/cancellation.h"

namespace quire::detail {

class TransactionState;

// A transaction makes its Callbacks when it is first given any callback. The handlers of notices
// and of progress are kept by its rm::Session, which calls them.
struct Callbacks : Immovable {
  explicit Callbacks(TransactionState& transaction);

  std::function<bool()> should_cancel;
  std::optional<std::chrono::steady_clock::time_point> deadline;
  // Some steps try another way after an error, so a call that was cancelled once must stay so.
  bool is_cancelled = false;
  CancellationScope::Check check;  // This throws if the test or the deadline says so.
};

}  // namespace quire::detail
