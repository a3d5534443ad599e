// Cancellation is cooperative: long work calls check_cancellation() now and then, and that throws
// if the work is to stop.
//
// The check belongs to the thread, so that a sort or a scan needs no argument to find it. It is set
// only around work that can be undone, and never for a commit or a rollback.
#pragma once

#include <functional>

#include "base/scope_exit.h"

namespace quire {

// While a CancellationScope lives, check_cancellation() calls its check, or nothing if that is
// null.
class CancellationScope : Immovable {
 public:
  using Check = std::function<void()>;

  explicit CancellationScope(const Check* check) : setting_(current(), check) {}

  static const Check*& current() {
    static constinit thread_local const Check* check = nullptr;
    return check;
  }

 private:
  Setting<const Check*> setting_;
};

inline void check_cancellation() {
  if (const CancellationScope::Check* check = CancellationScope::current()) [[unlikely]]
    (*check)();
}

}  // namespace quire
