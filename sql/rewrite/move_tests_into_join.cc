// A Join may try its tests in any order, each as soon as its tables are joined. That must not raise
// an error on a row that a join would have removed. Only the rows of `s` that join with `kinds`
// need hold a number here:
//
//   from s join kinds using (k) where cast(v as int) > 0
//
// Such a test is tried early all the same, as unless_error(TEST), which lets a row through if the
// test raises an error on it. It also stays in the Filter, and is tried there as it was written.
#include "sql/rewrite/guards.h"
#include "sql/rewrite/rewrite.h"

namespace quire::sql::rewrite {
namespace {

// The parts that cannot fail stay as they are, so that an index can serve them.
void let_errors_pass(Expr& test) {
  if (test.op == Op::And || test.op == Op::Or) {
    std::ranges::for_each(test.args, let_errors_pass);
  } else if (can_fail(test)) {
    test = Expr::around(Op::UnlessError, std::move(test));
  }
}

// JoinedTables knows which relations the tests so far have joined to each other.
class JoinedTables {
 public:
  void add(const Expr& test) {
    std::map<RelationId, const Expr*> read;
    walk(test, [&](const Expr& node) {
      if (node.op == Op::Column) read.try_emplace(relation_of(node.column), &node);
      return true;
    });
    if (read.size() < 2) return;
    const RelationSet group = with_partners(relations_of(test));
    std::erase_if(groups_, [&](const RelationSet& other) { return other.is_within(group); });
    groups_.push_back(group);
    for (const auto& [relation, column] : read) columns_.try_emplace(relation, *column);
  }

  bool has_any_of(const Expr& test) const {
    const RelationSet read = relations_of(test);
    return std::ranges::any_of(groups_,
                               [&](const RelationSet& group) { return group.overlaps(read); });
  }

  // The guards are the other relations that decide which rows the expression may meet.
  void keep_behind_guards(Expr& expr) const {
    const RelationSet read = relations_of(expr);
    const RelationSet group = with_partners(read);
    std::vector<Expr> guards;
    for (const auto& [relation, column] : columns_) {
      if (group.has(relation) && !read.has(relation)) guards.push_back(column);
    }
    if (!guards.empty()) expr = after_joining(std::move(expr), std::move(guards));
  }

 private:
  RelationSet with_partners(RelationSet relations) const {
    for (const RelationSet& group : groups_) {
      if (group.overlaps(relations)) relations |= group;
    }
    return relations;
  }

  std::vector<RelationSet> groups_;
  std::map<RelationId, Expr> columns_;  // This has one column of each relation in a group.
};

bool may_be_join_key(const Expr& test) {
  if (test.op != Op::Compare || test.comparison != Compare::Equal) return false;
  const RelationSet left = relations_of(test.args[0]);
  const RelationSet right = relations_of(test.args[1]);
  return !left.empty() && !right.empty() && !left.overlaps(right);
}

// A join cannot let a row through that has no key, so a key waits for its guards. One that can
// only overflow does not, or a.k = b.k and a.n + 1 = b.n would be a join on k alone.
void protect_key(Expr& test, const JoinedTables& joined) {
  for (Expr& side : test.args) {
    if (can_refuse_value(side)) joined.keep_behind_guards(side);
  }
}

// A join works out its keys and its index's bounds for every left row, before it tries any test. In
// "left join u on b <> 0 and k = a / b", the key must therefore be "case when b <> 0 then a / b
// end".
void guard_left_values(Expr& test, const logical::Tests& guards, const RelationSet& right) {
  if (guards.empty() || !relations_of(test).overlaps(right)) return;
  for (Expr& arg : test.args) {
    if (test.op == Op::And || test.op == Op::Or) {
      guard_left_values(arg, guards, right);
    } else if (can_fail(arg) && !relations_of(arg).overlaps(right)) {
      Expr guarded = Expr::around(Op::Case, Expr::all_of(guards), arg.kind);
      guarded.args.push_back(std::move(arg));
      guarded.args.emplace_back();
      arg = std::move(guarded);
    }
  }
}

// A test of a left join decides which rows get NULLs, so it cannot be tried again later. It waits
// for the inner joins instead, and for the tests before it in its own "on". An index cannot serve a
// test that waits, and so is given a copy that lets errors pass.
logical::Tests protected_on(const logical::Tests& written, const RelationSet& right,
                            JoinedTables joined) {
  logical::Tests tests;
  logical::Tests of_left_side;
  for (Expr test : written) {
    guard_left_values(test, of_left_side, right);
    if (may_be_join_key(test)) {
      protect_key(test, joined);
    } else if (can_fail(test) && joined.has_any_of(test)) {
      if (relations_of(test).overlaps(right)) let_errors_pass(tests.emplace_back(test));
      joined.keep_behind_guards(test);
    }
    joined.add(test);
    if (!relations_of(test).overlaps(right)) of_left_side.push_back(test);
    tests.push_back(std::move(test));
  }
  return tests;
}

void protect_outer_joins(std::vector<NodePtr>& inputs, const logical::Tests& tests) {
  RelationSet inner;
  for (const NodePtr& input : inputs) {
    if (input->as<logical::OuterJoin>() == nullptr) inner |= input->relations;
  }
  JoinedTables inner_joins;
  for (const Expr& test : tests) {
    if (relations_of(test).is_within(inner)) inner_joins.add(test);
  }
  for (NodePtr& input : inputs) {
    const auto* outer = input->as<logical::OuterJoin>();
    if (outer == nullptr || std::ranges::none_of(outer->tests, can_fail)) continue;
    input = make(
        logical::OuterJoin{outer->type, protected_on(outer->tests, input->relations, inner_joins)},
        input->inputs);
  }
}

// Rewrites the tests that joins guard, and returns those that must be tried after all the joins.
logical::Tests protect(std::vector<NodePtr>& inputs, logical::Tests& tests) {
  JoinedTables joined;
  bool has_risk = std::ranges::any_of(tests, can_fail);
  for (const NodePtr& input : inputs) {
    const auto* outer = input->as<logical::OuterJoin>();
    for (const Expr& test : outer != nullptr ? outer->tests : std::span<const Expr>()) {
      has_risk = has_risk || can_fail(test);
      joined.add(test);
    }
  }
  logical::Tests late;
  if (!has_risk) return late;
  protect_outer_joins(inputs, tests);
  for (Expr& test : tests) {
    if (may_be_join_key(test)) {
      protect_key(test, joined);
    } else if (can_fail(test) && (joined.has_any_of(test) || !late.empty())) {
      late.push_back(test);
      let_errors_pass(test);
    }
    joined.add(test);
  }
  // A correlated subquery is too dear to try twice, unless its test may be all that joins two
  // tables.
  std::erase_if(tests, [&](const Expr& test) {
    return contains(test, Op::UnlessError) && logical::is_correlated(test) &&
           std::ranges::any_of(inputs, [&](const NodePtr& input) {
             return relations_of(test).is_within(input->relations);
           });
  });
  return late;
}

}  // namespace

// A Join with no Filter above it may still have an "on" to protect.
NodePtr move_tests_into_join(const Node& node) {
  const auto* filter = node.as<logical::Filter>();
  const Node& below = filter != nullptr ? node.input() : node;
  const auto* join = below.as<logical::Join>();
  if (join == nullptr || (join->tests_are_reorderable && filter == nullptr)) return nullptr;
  std::vector<NodePtr> inputs = below.inputs;
  logical::Tests tests = join->tests;
  logical::Tests above;
  for (const Expr& test : filter != nullptr ? filter->tests : std::span<const Expr>()) {
    // A test that reads no column stays too, and is tried once, before all else. One that calls
    // random() must be tried once for each joined row.
    const bool moves = contains(test, Op::Column) && !is_volatile(test) &&
                       !(join->tests_are_reorderable && can_fail(test));
    (moves ? tests : above).push_back(test);
  }
  if (!join->tests_are_reorderable)
    std::ranges::move(protect(inputs, tests), std::back_inserter(above));
  return filtered(make(logical::Join{.tests = std::move(tests), .tests_are_reorderable = true},
                       std::move(inputs)),
                  std::move(above));
}

}  // namespace quire::sql::rewrite
