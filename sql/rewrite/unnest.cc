#include "sql/rewrite/unnest.h"

#include "qe/functions/functions.h"
#include "sql/rewrite/decorrelate.h"
#include "sql/rewrite/guards.h"
#include "sql/rewrite/rewrite.h"

namespace quire::sql::rewrite {
namespace {

// Returns a test that is true just when this one is, or with `is_negated` just when this one is
// false. Each "not" moves inward and each NULL drops out, which brings the "exists" of an "in" to
// the top.
Expr as_filter(Expr test, bool is_negated) {
  if (test.op == Op::Not) return as_filter(std::move(test.args[0]), !is_negated);
  if (test.op == Op::Constant)
    return Expr::of(Datum::of_bool(!test.constant.get().is_null() &&
                                   test.constant.get().is_true() != is_negated));
  if (test.op != Op::And && test.op != Op::Or)
    return is_negated ? Expr::around(Op::Not, std::move(test)) : test;
  const bool is_and = (test.op == Op::And) != is_negated;
  std::vector<Expr> parts;
  for (Expr& written : test.args) {
    Expr part = as_filter(std::move(written), is_negated);
    if (part.op == Op::Constant && part.constant.get().is_true() != is_and) return part;
    if (part.op == (is_and ? Op::And : Op::Or)) {
      std::ranges::move(part.args, std::back_inserter(parts));
    } else if (part.op != Op::Constant) {
      parts.push_back(std::move(part));
    }
  }
  if (parts.empty()) return Expr::of(Datum::of_bool(is_and));
  return is_and ? Expr::all_of(std::move(parts)) : Expr::any_of(std::move(parts));
}

// Returns true if an index can find the subquery's rows for one value of its variables. Running it
// for each row then costs little more than a join, and far less if the rows are few.
bool is_served_by_index(const Node& root) {
  return has_expression(root, [&](const Expr& test) {
    const std::optional<std::size_t> side = inner_side(test);
    if (!side || test.args[*side].op != Op::Column) return false;
    const ColumnId key = test.args[*side].column;
    return has_node(root, [&](const Node& node) {
      const auto* scan = node.as<logical::Scan>();
      return scan != nullptr && scan->relation == relation_of(key) &&
             scan->table->index_on(position_of(key)) != nullptr;
    });
  });
}

bool is_one_table(const Node& node) {
  return (node.as<logical::Filter>() != nullptr ? node.input() : node).as<logical::Scan>() !=
         nullptr;
}

// A subquery that is used twice is copied, and so is each one within it.
bool is_too_large_to_copy(const Node& root) {
  constexpr std::size_t kMostNodes = 200;
  std::size_t nodes = 0;
  return has_node(root, [&](const Node& /*node*/) { return ++nodes > kMostNodes; });
}

// An Unnester adds joins to the input of one node.
class Unnester {
 public:
  Unnester(logical::Plan& plan, const NodePtr& input)
      : plan_(plan), inputs_{input}, joined_(input->relations) {
    if (input->as<logical::Join>() != nullptr) inputs_ = input->inputs;
  }

  NodePtr input() && { return logical::joined(std::move(inputs_)); }

  // Returns true if the test has become a join.
  bool join_exists(const Expr& test) {
    const bool is_negated = test.op == Op::Not;
    const Expr& use = is_negated ? test.args[0] : test;
    if (use.op != Op::Exists || use.args.empty()) return false;
    const logical::Subquery& subquery = plan_.subqueries[*use.subquery];
    const NodePtr& rows = subquery.root->inputs[0];
    // The planner itself chooses between a table's index and hashing.
    if (is_whole_aggregate(*rows) || (!is_one_table(*rows) && is_served_by_index(*rows)))
      return false;
    return join(is_negated ? qe::JoinType::Anti : qe::JoinType::Semi, subquery, use.args);
  }

  // Replaces each subquery in the expression that is an aggregate with the columns of a join.
  void join_aggregates(Expr& expr) {
    walk(expr, [&](Expr& use) {
      if (use.op != Op::Subquery || use.args.empty()) return true;
      const logical::Subquery& subquery = plan_.subqueries[*use.subquery];
      const Node& rows = subquery.root->input();
      const auto is_it = [&](const Expr& other) { return is_same(use, other); };
      if (std::ranges::none_of(aggregates_, is_it)) {
        if (!is_whole_aggregate(rows) || is_served_by_index(rows) ||
            !join(qe::JoinType::Left, subquery, use.args))
          return true;
        aggregates_.push_back(use);
      }
      use = value_after_join(subquery, use.args);
      return false;
    });
  }

 private:
  static bool is_whole_aggregate(const Node& node) {
    const auto* aggregate = node.as<logical::Aggregate>();
    return aggregate != nullptr && aggregate->group_keys.empty();
  }

  bool join(qe::JoinType type, const logical::Subquery& subquery, std::span<const Expr> arguments) {
    constexpr std::size_t kMostInputs = 64;
    const NodePtr& rows = subquery.root->inputs[0];
    if (subquery.is_volatile || inputs_.size() >= kMostInputs ||
        rows->relations.overlaps(joined_) || is_too_large_to_copy(*rows))
      return false;
    std::optional<Decorrelated> found = decorrelate(rows, subquery.variables, plan_);
    if (!found) return false;
    bool has_key = false;
    for (Expr& test : found->tests) {
      const std::optional<std::size_t> side = inner_side(test);
      logical::substitute(test, subquery.variables, arguments);
      if (can_refuse_value(test) || is_volatile(test)) return false;
      has_key = has_key || (side && contains(test.args[1 - *side], Op::Column));
    }
    if (!has_key) return false;
    joined_ |= found->rows->relations;
    inputs_.push_back(make(logical::OuterJoin{type, std::move(found->tests)}, {found->rows}));
    return true;
  }

  // A row without a match gets NULLs from the left join. That is right for every aggregate but a
  // count, which must be 0. Forgetting this is known as the count bug.
  static Expr value_after_join(const logical::Subquery& subquery, std::span<const Expr> arguments) {
    const logical::Aggregate& aggregate = *subquery.root->input().as<logical::Aggregate>();
    Expr value = subquery.root->as<logical::Project>()->values[0];
    walk(value, [&](Expr& part) {
      if (part.op != Op::Column ||
          aggregate.calls[position_of(part.column)].aggregation != qe::Aggregation::Count)
        return true;
      part = Expr::around(Op::Call, std::move(part), Kind::Integer);
      part.function = qe::find_function("coalesce");
      part.args.push_back(Expr::of(Datum::of_integer(0)));
      return false;
    });
    logical::substitute(value, subquery.variables, arguments);
    return value;
  }

  logical::Plan& plan_;
  std::vector<NodePtr> inputs_;
  RelationSet joined_;
  std::vector<Expr> aggregates_;  // These subqueries have been joined.
};

NodePtr unnest_filter(const logical::Filter& filter, const NodePtr& input, logical::Plan& plan) {
  Unnester unnester(plan, input);
  logical::Tests rest;
  for (const Expr& written : filter.tests) {
    const Expr test = contains(written, Op::Exists) ? as_filter(written, false) : written;
    for (const Expr& part : parts_of(test)) {
      if (!unnester.join_exists(part)) unnester.join_aggregates(rest.emplace_back(part));
    }
  }
  return filtered(std::move(unnester).input(), std::move(rest));
}

// A join could disturb the order of the rows, and would be in vain for those that a limit drops.
bool can_join_below(const Node& project) {
  const Node& input = project.input();
  return input.as<logical::Sort>() == nullptr && input.as<logical::Limit>() == nullptr &&
         input.as<logical::Change>() == nullptr;
}

NodePtr unnest(const NodePtr& root, logical::Plan& plan) {
  std::vector<NodePtr> inputs;
  for (const NodePtr& input : root->inputs) inputs.push_back(unnest(input, plan));
  const auto* filter = root->as<logical::Filter>();
  if (filter != nullptr && std::ranges::any_of(filter->tests, logical::is_correlated))
    return unnest_filter(*filter, inputs[0], plan);
  const auto* project = root->as<logical::Project>();
  if (project != nullptr && can_join_below(*root) &&
      std::ranges::any_of(project->values, logical::is_correlated)) {
    Unnester unnester(plan, inputs[0]);
    logical::Project changed = *project;
    for (Expr& value : changed.values) unnester.join_aggregates(value);
    return make(std::move(changed), {std::move(unnester).input()});
  }
  return inputs == root->inputs ? root : make(root->operation, std::move(inputs));
}

}  // namespace

void unnest_subqueries(logical::Plan& plan) {
  if (std::ranges::all_of(plan.subqueries,
                          [](const logical::Subquery& each) { return each.variables.empty(); }))
    return;
  for (logical::Subquery& subquery : plan.subqueries) subquery.root = unnest(subquery.root, plan);
  plan.root = unnest(plan.root, plan);
}

}  // namespace quire::sql::rewrite
