// The binder has worked out what is constant, such as the "? is null" of an optional condition.
// Dropping it from an "and" or an "or" may leave a test that an index can serve.
#include "sql/rewrite/rewrite.h"

namespace quire::sql::rewrite {
namespace {

bool is_constant(const Expr& test) { return test.op == Op::Constant; }
bool is_always_true(const Expr& test) { return is_constant(test) && test.constant.get().is_true(); }

bool can_simplify(const Expr& test) {
  return is_constant(test) || (test.op == Op::Or && std::ranges::any_of(test.args, is_constant));
}

// No row reaches the tests after one that is never true, so those are dropped too.
void add_simplified(Expr test, logical::Tests& tests) {
  if (!tests.empty() && is_constant(tests.back())) return;
  if (test.op == Op::Or) {
    if (std::ranges::any_of(test.args, is_always_true)) return;
    std::erase_if(test.args, is_constant);
    if (test.args.empty()) test = Expr::of(Datum::of_bool(false));
  }
  if (test.op == Op::And || (test.op == Op::Or && test.args.size() == 1)) {
    for (Expr& part : test.args) add_simplified(std::move(part), tests);
  } else if (!is_always_true(test)) {
    tests.push_back(std::move(test));
  }
}

}  // namespace

NodePtr drop_constant_tests(const Node& node) {
  return with_changed_tests(node, [](const logical::Tests& tests) {
    std::optional<logical::Tests> simplified;
    if (std::ranges::none_of(tests, can_simplify)) return simplified;
    simplified.emplace();
    for (const Expr& test : tests) add_simplified(test, *simplified);
    return simplified;
  });
}

}  // namespace quire::sql::rewrite
