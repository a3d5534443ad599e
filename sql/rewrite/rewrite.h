// A rewrite turns a logical plan into one that gives the same rows, and can be run with less work.
// Each is a function in a file of its own name. It looks at one node, and returns the node that
// replaces it, or null if it does not apply.
//
// A rewrite must not cause an error either. "b <> 0 and a / b > 1" never divides by zero, so a test
// that can fail (guards.h) may not be moved before the tests that guard it.
#pragma once

#include "sql/logical/plan.h"

namespace quire::sql::rewrite {

using logical::Node;
using logical::NodePtr;

// Applies all the rewrites, to every node of the tree.
NodePtr apply_all(const NodePtr& root);

// These four change the tests of a Filter or an OuterJoin.

// true and (false or a = 1)                   a = 1
NodePtr drop_constant_tests(const Node& node);
// (a = b and x) or (a = b and y)              a = b and (x or y)
NodePtr factor_or(const Node& node);
// a = 1 or a = 2                              a in (1, 2)
NodePtr turn_or_into_list(const Node& node);
// (s.a = 1 and t.b = 2) or (s.a = 3 and ...)  the same, and also s.a = 1 or s.a = 3
NodePtr derive_tests_from_or(const Node& node);

// These two change the type of a join, because of a test in the Filter above it.

// a left join b on ... where b.name = 'x'     a join b on ... where b.name = 'x'
NodePtr turn_left_join_into_inner(const Node& node);
// a left join b on ... where b.id is null     a anti join b on ...
NodePtr turn_left_join_into_anti(const Node& node);

// These four are predicate pushdown, which moves each test towards the scans.

// Moves the tests of a Filter into the Join below it.
NodePtr move_tests_into_join(const Node& node);
// Moves each test of a Join or an OuterJoin that reads only one input onto that input.
NodePtr push_tests_below_join(const Node& node);
// Moves the tests of a Filter below a Project, a Sort, a Distinct, an Aggregate or a Window.
NodePtr push_filter_down(const Node& node);
// Copies the tests of a Filter onto each input of the SetOperation below it.
NodePtr push_filter_into_set_operation(const Node& node);

// a.k = b.k and b.k = c.k                     the same, and also a.k = c.k, in a Join
NodePtr derive_equalities(const Node& node);

// Sorts and limits the left side of a left join before it is joined, if the order is by that side.
NodePtr push_limit_below_left_join(const Node& node);

// Returns a copy of a Filter or an OuterJoin with other tests, or null if the node is neither or
// `change` returns nothing.
NodePtr with_changed_tests(
    const Node& node,
    const std::function<std::optional<logical::Tests>(const logical::Tests&)>& change);
// Does that for each test that is an "or". `change` returns the tests that replace it.
NodePtr with_changed_ors(const Node& node, std::optional<logical::Tests> (*change)(const Expr&));
// Returns the parts of an "and", or else just the test.
std::span<const Expr> parts_of(const Expr& test);

}  // namespace quire::sql::rewrite
