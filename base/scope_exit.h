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

// A Setting gives a variable another value for as long as it lives.
template <class T>
class Setting : Immovable {
 public:
  Setting(T& variable, std::type_identity_t<T> value)
      : variable_(variable), before_(std::exchange(variable, std::move(value))) {}
  ~Setting() { variable_ = std::move(before_); }

 private:
  T& variable_;
  T before_;
};

}  // namespace quire
