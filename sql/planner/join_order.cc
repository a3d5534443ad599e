#include "sql/planner/join_order.h"

namespace quire::sql {
namespace {

using Method = JoinStep::Method;

// A PartialPlan is the last step of a plan so far. Plans share their earlier steps.
struct PartialPlan {
  std::shared_ptr<const PartialPlan> before;
  JoinStep step;
  RelationSet relations;
  double penalty;  // This is a cost that a limit does not reduce.
  std::size_t sorted_keys;

  double total() const { return step.cost + penalty; }
};
using PlanPtr = std::shared_ptr<const PartialPlan>;

class JoinSearch {
 public:
  JoinSearch(const Planning& planning, std::span<JoinInput> inputs)
      : planning_(planning), inputs_(inputs) {
    for (JoinInput& input : inputs) alone_.push_back(read_alone(input));
  }

  // With a goal, this returns only plans that give rows in its order, and the first of them at
  // once. If `first` is set, they start with that input.
  std::vector<PlanPtr> run(const Goal* goal, const JoinInput* first = nullptr) {
    constexpr std::size_t kKept = 20;
    std::vector<PlanPtr> plans;
    for (JoinInput& input : inputs_) {
      if (first != nullptr && first != &input) continue;
      if (PlanPtr plan = start_with(input, goal)) plans.push_back(std::move(plan));
    }
    for (std::size_t joined = 1; joined < inputs_.size(); ++joined) {
      std::map<RelationSet, PlanPtr> best;
      for (const PlanPtr& plan : plans) extend(plan, goal != nullptr, best);
      plans.clear();
      for (auto& [relations, plan] : best) plans.push_back(std::move(plan));
      std::ranges::sort(plans, {}, [](const PlanPtr& plan) {
        return std::pair<double, const RelationSet&>(plan->total(), plan->relations);
      });
      plans.resize(std::min(plans.size(), kKept));
    }
    return plans;
  }

 private:
  static AccessPath read_alone(JoinInput& input) {
    if (input.table) return input.table->cheapest(input.own);
    const Subplan& planned = input.planned;
    return {
        .sorted_keys = planned.sorted_keys, .rows = planned.estimated_rows, .cost = planned.cost};
  }
  const AccessPath& alone(const JoinInput& input) const {
    return alone_[static_cast<std::size_t>(&input - inputs_.data())];
  }

  // Returns the penalty of a step that skips an input that was written earlier. In a plan that
  // runs many times, even a small saving counts.
  double reordering_penalty(const JoinInput& input, const RelationSet& earlier) const {
    if (planning_.runs_repeatedly) return 0;
    const auto skipped = [&](const JoinInput& other) {
      return &other < &input && !other.node->relations.is_within(earlier);
    };
    return std::ranges::any_of(inputs_, skipped) ? 2 * cost::kLeastSaving : 0;
  }

  PlanPtr start_with(JoinInput& input, const Goal* goal) const {
    std::optional<AccessPath> path = alone(input);
    if (goal != nullptr && input.table) path = input.table->first_rows(input.own, *goal);
    if (input.is_outer_join() || !path ||
        (goal != nullptr && !input.table && path->sorted_keys < goal->order.size()))
      return nullptr;
    return std::make_shared<const PartialPlan>(
        PartialPlan{.before = nullptr,
                    .step = {.input = &input,
                             .method = Method::First,
                             .path = *path,
                             .rows = std::max(path->rows, 1.0),
                             .cost = path->cost},
                    .relations = input.node->relations,
                    .penalty = path->penalty + reordering_penalty(input, {}),
                    .sorted_keys = path->sorted_keys});
  }

  // Estimates can be far too low, so an input that no test ties to the plan waits while any other
  // is tied.
  void extend(const PlanPtr& plan, bool by_index_only, std::map<RelationSet, PlanPtr>& best) {
    std::vector<JoinInput*> ready;
    for (JoinInput& input : inputs_) {
      if (!input.node->relations.is_within(plan->relations) &&
          (!input.is_outer_join() ||
           input.tests_with(plan->relations).size() == input.join_tests.size()))
        ready.push_back(&input);
    }
    const auto is_loose = [&](const JoinInput* input) {
      return input->tests_with(plan->relations).empty();
    };
    if (!std::ranges::all_of(ready, is_loose)) std::erase_if(ready, is_loose);

    for (JoinInput* input : ready) {
      std::optional<PartialPlan> longer = join(plan, *input, by_index_only);
      if (!longer) continue;
      PlanPtr& rival = best[longer->relations];
      if (!rival || longer->total() < rival->total())
        rival = std::make_shared<const PartialPlan>(std::move(*longer));
    }
  }

  std::optional<PartialPlan> join(const PlanPtr& plan, JoinInput& input, bool by_index_only) {
    const TestRefs links = input.tests_with(plan->relations);
    const double left = plan->step.rows;
    const double right = std::max(alone(input).rows, 1.0);
    const bool has_keys = input.has_keys_with(plan->relations);
    JoinStep step{.input = &input,
                  .method = has_keys ? Method::Hash : Method::Loops,
                  .path = alone(input),
                  .rows = left * right * share_matching(links, plan->relations, input),
                  .cost = alone(input).cost + (has_keys ? hashing_cost(left, right, input)
                                                        : left * right * cost::kPassRow)};
    double penalty = alone(input).penalty;

    if (std::optional<AccessPath> probe = search_for(input, plan->relations)) {
      if (probe->searches.size() == 1 && probe->searches[0].finds_one_row())
        step.rows = std::min(step.rows, left);
      const double share_read =
          needs_only_first_match(input.type) ? 1 / std::max(probe->rows, 1.0) : 1;
      probe->cost = std::max(probe->cost * share_read, std::min(probe->cost, cost::kDescent));
      const double probing = left * probe->cost;
      const double other_way =
          step.cost + (has_keys ? penalty - risk_of(*probe) : -cost::kLeastSaving);
      if (by_index_only || probing <= other_way) {
        step = {.input = &input,
                .method = Method::Index,
                .path = std::move(*probe),
                .rows = step.rows,
                .cost = probing};
        penalty = 0;
      }
    }
    if (input.stored) {
      step.method = Method::TemporaryIndex;
      step.cost = left * (cost::kDescent + (has_keys ? 0 : right * cost::kPassRow));
    } else if (by_index_only && step.method != Method::Index) {
      return std::nullopt;
    }
    constexpr double kMostRows = 1e30;  // So that no product of estimates is infinite.
    step.rows = std::clamp(
        step.rows, input.type == qe::JoinType::Left ? std::min(left, kMostRows) : 1.0, kMostRows);
    if (input.type == qe::JoinType::Semi) step.rows = std::min(step.rows, left);
    if (input.type == qe::JoinType::Anti) step.rows = std::max(1.0, std::min(left, kMostRows) / 2);
    step.cost += plan->step.cost + (step.rows * cost::kPassRow);
    return PartialPlan{
        .before = plan,
        .step = std::move(step),
        .relations = plan->relations | input.node->relations,
        .penalty = plan->penalty + penalty + reordering_penalty(input, plan->relations),
        .sorted_keys = plan->sorted_keys};
  }

  // The left rows may be many more than was guessed. Hashing hardly minds; a search that reads much
  // of the table for each of them would take for ever.
  static double risk_of(const AccessPath& probe) {
    constexpr double kUnforeseenRows = 20;
    return kUnforeseenRows * std::max(0.0, probe.cost - (2 * cost::kDescent));
  }

  double hashing_cost(double left, double right, const JoinInput& input) const {
    constexpr double kBytesPerRow = 60;
    const auto budget = static_cast<double>(planning_.run.options().memory_budget);
    const double held = input.is_outer_join() ? right : std::min(left, right);
    const double spilling = held * kBytesPerRow > budget ? (left + right) * cost::kSortRow : 0;
    return (held * cost::kHoldRow) + ((left + right - held) * cost::kProbeHash) + spilling;
  }

  // Returns the share of all pairs of rows that match. Columns that are compared together are
  // seldom independent, so of several equalities the best counts in full, and each other only
  // halves the share.
  double share_matching(const TestRefs& links, const RelationSet& earlier, const JoinInput& input) {
    constexpr double kFurtherKey = 0.5;
    double share = 1;
    double most_values = 0;
    for (const Expr* test : links) {
      if (!key_side(*test, earlier, input.node->relations)) {
        share *= guess_share(planning_, *test);
        continue;
      }
      if (most_values > 0) share *= kFurtherKey;
      most_values =
          std::max({most_values, distinct_values(test->args[0]), distinct_values(test->args[1])});
    }
    return share / std::max(most_values, 1.0);
  }

  double distinct_values(const Expr& key) {
    const RelationSet read = relations_of(key);
    JoinInput& input = *std::ranges::find_if(
        inputs_, [&](const JoinInput& each) { return each.node->relations.overlaps(read); });
    if (!input.table) return (input.stored ? input.stored->rows : input.planned).estimated_rows;
    TableEstimates& estimates = input.table->estimates();
    return key.op == Op::Column ? estimates.distinct_values(position_of(key.column))
                                : estimates.rows();
  }

  const Planning& planning_;
  std::span<JoinInput> inputs_;
  std::vector<AccessPath> alone_;
};

// Gives the step the budget's method.
void require_method(JoinStep& step, const RelationSet& earlier, const PageBudget& budget) {
  JoinInput& input = *step.input;
  const bool has_keys = input.has_keys_with(earlier);
  const JoinMethod method = budget.join.value_or(has_keys ? JoinMethod::Hash : JoinMethod::Block);
  const std::string name =
      input.table ? '"' + input.table->scan().alias + '"' : "a subquery or a nested join";
  constexpr const char* kBefore = "the tables before it (a right join exchanges its sides)";
  constexpr std::array kMethods{Method::Loops, Method::Index, Method::Hash, Method::Merge};
  step.method = kMethods.at(raw(method));
  if (method == JoinMethod::Index) {
    std::optional<AccessPath> search = search_for(input, earlier);
    if (!search) {
      // An index for the table's own tests may have been cheaper, and is no index join.
      const Setting without_own_tests(input.own, TestRefs());
      search = search_for(input, earlier);
    }
    if (!search)
      fail_at(budget.position, ErrorCode::Invalid,
              "an index join needs an index on the columns by which {} is joined to {}; create "
              "one, or write the tables in another order",
              name, kBefore);
    step.path = std::move(*search);
  } else if (method != JoinMethod::Block && !has_keys) {
    fail_at(budget.position, ErrorCode::Invalid,
            "this method needs an equality between {} and {}; try join block", name, kBefore);
  }
}

}  // namespace

TestRefs JoinInput::tests_with(const RelationSet& earlier) const {
  const RelationSet joined = earlier | node->relations;
  TestRefs ready;
  for (const auto& [test, relations] : join_tests) {
    if (relations.is_within(joined)) ready.push_back(test);
  }
  return ready;
}

bool JoinInput::has_keys_with(const RelationSet& earlier) const {
  return std::ranges::any_of(tests_with(earlier), [&](const Expr* test) {
    return key_side(*test, earlier, node->relations).has_value();
  });
}

std::optional<std::size_t> key_side(const Expr& test, const RelationSet& earlier,
                                    const RelationSet& input) {
  if (test.op != Op::Compare || test.comparison != Compare::Equal || is_volatile(test))
    return std::nullopt;
  const std::array sides{relations_of(test.args[0]), relations_of(test.args[1])};
  if (sides[0].empty() || sides[1].empty()) return std::nullopt;
  for (const std::size_t side : {0, 1}) {
    if (sides.at(side).is_within(input) && sides.at(1 - side).is_within(earlier)) return side;
  }
  return std::nullopt;
}

std::optional<AccessPath> search_for(JoinInput& input, const RelationSet& earlier) {
  TestRefs tests = input.tests_with(earlier);
  if (!input.table || tests.empty()) return std::nullopt;
  tests.insert(tests.end(), input.own.begin(), input.own.end());
  std::optional<AccessPath> path = input.table->cheapest_search(tests, earlier);
  const auto uses_outer_row = [&](const IndexFit& fit) {
    return std::ranges::any_of(
        fit.used(), [&](const Expr* test) { return relations_of(*test).overlaps(earlier); });
  };
  if (path && std::ranges::none_of(path->searches, uses_outer_row)) path.reset();
  return path;
}

JoinOrder order_joins(const Planning& planning, std::span<JoinInput> inputs, const Goal& goal) {
  JoinSearch search(planning, inputs);
  // A join reads all of its later inputs, so one that only a limit can stop must come first.
  const auto endless = std::ranges::find_if(inputs, [](const JoinInput& input) {
    return input.may_be_endless && !input.is_outer_join();
  });
  const bool must_stream = endless != inputs.end() && goal.order.empty() && goal.rows < HUGE_VAL;
  PlanPtr best = search.run(nullptr, must_stream ? &*endless : nullptr).at(0);
  JoinOrder order;
  const auto sorting_cost = [&](double rows) {
    return (rows * goal.cost_per_unsorted_row) + cost::kLeastSaving;
  };
  double least = best->total() + (goal.order.empty() ? 0 : sorting_cost(best->step.rows));
  if (!goal.order.empty() || (goal.rows < best->step.rows && !must_stream)) {
    for (const PlanPtr& plan : search.run(&goal)) {
      const double share = goal.share_read(plan->step.rows, plan->sorted_keys);
      const double cost = plan->penalty + (plan->step.cost * share);
      if (cost < least) std::tie(best, least, order.share_read) = std::tie(plan, cost, share);
    }
  }
  for (const PartialPlan* plan = best.get(); plan != nullptr; plan = plan->before.get())
    order.steps.push_back(plan->step);
  std::ranges::reverse(order.steps);
  return order;
}

JoinOrder order_as_written(std::span<JoinInput> inputs, const PageBudget& budget) {
  JoinOrder order;
  RelationSet earlier;
  for (JoinInput& input : inputs) {
    JoinStep step{.input = &input,
                  .method = Method::First,
                  .path = input.table ? input.table->whole_table(input.own)
                                      : AccessPath{.rows = input.planned.estimated_rows},
                  .rows = 1,
                  .cost = 0};
    step.rows = std::max(step.path.rows, order.steps.empty() ? 1 : order.steps.back().rows);
    if (!order.steps.empty()) require_method(step, earlier, budget);
    order.steps.push_back(std::move(step));
    earlier |= input.node->relations;
  }
  return order;
}

}  // namespace quire::sql
