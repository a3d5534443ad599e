// The compiler and the operators recurse, so a statement must not be too deep for the stack. The
// parser limits one SQL text (Nesting in parser/lexer.h). The binder limits the whole, since views
// and tables of "with" put such texts inside each other, and each join and set operator adds to the
// depth of the plan.
#pragma once

#include "base/fail.h"
#include "base/scope_exit.h"

namespace quire::sql {

class Depth {
 public:
  // These costs are about in proportion to the stack that each step takes.
  static constexpr std::size_t kOperator = 1;
  static constexpr std::size_t kSetOperator = 3;
  static constexpr std::size_t kJoin = 10;
  static constexpr std::size_t kName = 8;  // This is for a view, a table of "with", or a compound.
  static constexpr std::size_t kSelect = 32;

  explicit Depth(std::size_t start) : now_(start) {}

  // Goes that much deeper, for as long as the result lives.
  Setting<std::size_t> descend(std::size_t cost, std::size_t position) {
    constexpr std::size_t kDeepest = 2560;
    if (now_ + cost > kDeepest)
      fail_at(position, ErrorCode::Limit,
              "the statement is nested too deep; selects, views and tables of \"with\" may lie 50 "
              "deep, and less with many joins");
    deepest_ = std::max(deepest_, now_ + cost);
    return {now_, now_ + cost};
  }

  // Runs the action, and returns how much deeper than now it went.
  template <class Action>
  std::size_t measure(const Action& action) {
    const std::size_t before = std::exchange(deepest_, now_);
    action();
    return std::exchange(deepest_, std::max(deepest_, before)) - now_;
  }

 private:
  std::size_t now_;
  std::size_t deepest_ = 0;
};

}  // namespace quire::sql
