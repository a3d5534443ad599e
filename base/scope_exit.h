#pragma once

#include "base/bytes.h"

namespace quire {

// Runs an action when the scope is left, whether normally or by an exception, unless cancel() was
// called. The action must not throw.
template <class Action>
class ScopeExit : Immovable {
 public:
  explicit ScopeExit(Action action) : action_(std::move(action)) {}
  ~ScopeExit() {
    if (!is_cancelled_) action_();
  }

  void cancel() noexcept { is_cancelled_ = true; }

 private:
  Action action_;
  bool is_cancelled_ = false;
};

}  // namespace quire
