// What a program has asked a transaction to call: the test that cancels its work, and the handlers
// of notices and of progress.
#pragma once

#include <chrono>

#include "base/cancellation.h"

namespace quire::detail {

class TransactionState;

// The session keeps the two handlers. A transaction makes its Callbacks when it is first given one.
struct Callbacks : Immovable {
  explicit Callbacks(TransactionState& transaction);

  std::function<bool()> should_cancel;
  std::optional<std::chrono::steady_clock::time_point> deadline;
  // Some steps try another way after an error, so a call that was cancelled once must stay so.
  bool is_cancelled = false;
  CancellationScope::Check check;  // This throws if the test or the deadline says so.
};

}  // namespace quire::detail
