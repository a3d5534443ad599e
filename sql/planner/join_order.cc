#include "sql/planner/join_order.h"

namespace quire::sql {
namespace {

using Method = JoinStep::Method;

// The last step of a plan so far. Plans share their earlier steps.
struct PartialPlan {
  std::shared_ptr<const PartialPlan> before;
  JoinStep step;
  Tables tables;
  double handicap;  // A cost that a limit does not lessen.
  std::size_t sorted_keys;

  double total() const { return step.cost + handicap; }
};
using PlanPtr = std::shared_ptr<const PartialPlan>;

class JoinSearch {
 public:
  JoinSearch(std::span<Member> members, std::size_t memory_budget)
      : members_(members), budget_(static_cast<double>(memory_budget)) {
    for (Member& member : members) alone_.push_back(read_alone(member));
  }

  // With a goal, only plans that give rows in its order, and the first of them at once.
  std::vector<PlanPtr> run(const Goal* goal) {
    constexpr std::size_t kKept = 20;
    std::vector<PlanPtr> plans;
    for (Member& member : members_) {
      if (PlanPtr plan = start_with(member, goal)) plans.push_back(std::move(plan));
    }
    for (std::size_t joined = 1; joined < members_.size(); ++joined) {
      std::map<Tables, PlanPtr> best;
      for (const PlanPtr& plan : plans) extend(plan, goal != nullptr, best);
      plans.clear();
      for (auto& [tables, plan] : best) plans.push_back(std::move(plan));
      std::ranges::sort(plans, {},
                        [](const PlanPtr& plan) { return std::pair(plan->total(), plan->tables); });
      plans.resize(std::min(plans.size(), kKept));
    }
    return plans;
  }

 private:
  static AccessPath read_alone(Member& member) {
    if (member.table) return member.table->cheapest(member.own);
    AccessPath path{.rows = member.planned.count, .cost = member.planned.cost};
    for (const Expr* test : member.own) path.rows *= guess_share(*test);
    return path;
  }
  const AccessPath& alone(const Member& member) const {
    return alone_[static_cast<std::size_t>(&member - members_.data())];
  }

  // For a step that skips a member that was written earlier.
  double surprise(const Member& member, Tables earlier) const {
    const auto skipped = [&](const Member& other) {
      return &other < &member && !is_within(other.tables, earlier);
    };
    return std::ranges::any_of(members_, skipped) ? 2 * cost::kSurprise : 0;
  }

  PlanPtr start_with(Member& member, const Goal* goal) const {
    std::optional<AccessPath> path = alone(member);
    if (goal != nullptr && member.table) path = member.table->first_rows(member.own, *goal);
    if (member.is_optional || !path || (goal != nullptr && !member.table && !goal->order.empty()))
      return nullptr;
    return std::make_shared<const PartialPlan>(
        PartialPlan{.before = nullptr,
                    .step = {.member = &member,
                             .method = Method::First,
                             .path = *path,
                             .rows = std::max(path->rows, 1.0),
                             .cost = path->cost},
                    .tables = member.tables,
                    .handicap = path->handicap + surprise(member, 0),
                    .sorted_keys = path->sorted_keys});
  }

  // Estimates can be far too low, so a member that no test ties to the plan waits while any other
  // is tied.
  void extend(const PlanPtr& plan, bool by_index_only, std::map<Tables, PlanPtr>& best) {
    std::vector<Member*> ready;
    for (Member& member : members_) {
      if (!is_within(member.tables, plan->tables) &&
          (!member.is_optional || member.links_to(plan->tables).size() == member.links.size()))
        ready.push_back(&member);
    }
    const auto is_loose = [&](const Member* member) {
      return member->links_to(plan->tables).empty();
    };
    if (!std::ranges::all_of(ready, is_loose)) std::erase_if(ready, is_loose);

    for (Member* member : ready) {
      std::optional<PartialPlan> longer = join(plan, *member, by_index_only);
      if (!longer) continue;
      PlanPtr& rival = best[longer->tables];
      if (!rival || longer->total() < rival->total())
        rival = std::make_shared<const PartialPlan>(std::move(*longer));
    }
  }

  std::optional<PartialPlan> join(const PlanPtr& plan, Member& member, bool by_index_only) {
    const Tests links = member.links_to(plan->tables);
    const double left = plan->step.rows;
    const double right = std::max(alone(member).rows, 1.0);
    const bool has_keys = std::ranges::any_of(links, [&](const Expr* test) {
      return key_side(*test, plan->tables, member.tables).has_value();
    });
    JoinStep step{.member = &member,
                  .method = has_keys ? Method::Hash : Method::Loops,
                  .path = alone(member),
                  .rows = left * right * share_matching(links, plan->tables, member),
                  .cost = alone(member).cost + (has_keys ? hashing_cost(left, right, member)
                                                         : left * right * cost::kPassRow)};
    double handicap = alone(member).handicap;

    if (std::optional<AccessPath> probe = probe_for(member, links, plan->tables)) {
      if (probe->searches.size() == 1 && probe->searches[0].finds_one_row())
        step.rows = std::min(step.rows, left);
      const double probing = left * probe->cost;
      const double other_way =
          step.cost + (has_keys ? handicap - risk_of(*probe) : -cost::kSurprise);
      if (by_index_only || probing <= other_way) {
        step = {.member = &member,
                .method = Method::Index,
                .path = std::move(*probe),
                .rows = step.rows,
                .cost = probing};
        handicap = 0;
      }
    }
    if (by_index_only && step.method != Method::Index) return std::nullopt;
    constexpr double kMostRows = 1e30;  // So that no product of estimates is infinite.
    step.rows =
        std::clamp(step.rows, member.is_optional ? std::min(left, kMostRows) : 1.0, kMostRows);
    step.cost += plan->step.cost + (step.rows * cost::kPassRow);
    return PartialPlan{.before = plan,
                       .step = std::move(step),
                       .tables = plan->tables | member.tables,
                       .handicap = plan->handicap + handicap + surprise(member, plan->tables),
                       .sorted_keys = plan->sorted_keys};
  }

  // A search of the member that makes use of the earlier tables' row.
  static std::optional<AccessPath> probe_for(Member& member, const Tests& links, Tables earlier) {
    if (!member.table || links.empty()) return std::nullopt;
    Tests tests = links;
    tests.insert(tests.end(), member.own.begin(), member.own.end());
    std::optional<AccessPath> path = member.table->cheapest_search(tests, earlier);
    const auto uses_link = [&](const IndexFit& fit) {
      return std::ranges::any_of(
          fit.used(), [&](const Expr* test) { return (tables_of(*test) & earlier) != 0; });
    };
    return path && std::ranges::any_of(path->searches, uses_link) ? path : std::nullopt;
  }

  // The left rows may be many more than was guessed. Hashing hardly minds; a search that reads much
  // of the table for each of them would take for ever.
  static double risk_of(const AccessPath& probe) {
    constexpr double kUnforeseenRows = 20;
    return kUnforeseenRows * std::max(0.0, probe.cost - (2 * cost::kDescent));
  }

  double hashing_cost(double left, double right, const Member& member) const {
    constexpr double kBytesPerRow = 60;
    const double held = member.is_optional ? right : std::min(left, right);
    const double spilling = held * kBytesPerRow > budget_ ? (left + right) * cost::kSortRow : 0;
    return (held * cost::kHoldRow) + ((left + right - held) * cost::kProbeHash) + spilling;
  }

  // Of all pairs of rows. Columns that are compared together are seldom independent, so of several
  // equalities the best counts in full, and each other only halves the share.
  double share_matching(const Tests& links, Tables earlier, const Member& member) {
    constexpr double kFurtherKey = 0.5;
    double share = 1;
    double most_values = 0;
    for (const Expr* test : links) {
      if (!key_side(*test, earlier, member.tables)) {
        share *= guess_share(*test);
        continue;
      }
      if (most_values > 0) share *= kFurtherKey;
      most_values =
          std::max({most_values, distinct_values(test->args[0]), distinct_values(test->args[1])});
    }
    return share / std::max(most_values, 1.0);
  }

  double distinct_values(const Expr& key) {
    const Tables tables = tables_of(key);
    Member& member = *std::ranges::find_if(
        members_, [&](const Member& each) { return (each.tables & tables) != 0; });
    if (!member.table) return member.planned.count;
    TableEstimates& estimates = member.table->estimates();
    return key.op == Expr::Op::Column ? estimates.distinct_values(position_of(key.column))
                                      : estimates.rows();
  }

  std::span<Member> members_;
  double budget_;
  std::vector<AccessPath> alone_;
};

}  // namespace

Tests Member::links_to(Tables earlier) const {
  Tests ready = links;
  std::erase_if(ready,
                [&](const Expr* test) { return !is_within(tables_of(*test), earlier | tables); });
  return ready;
}

std::optional<std::size_t> key_side(const Expr& test, Tables earlier, Tables member) {
  if (test.op != Expr::Op::Compare || test.comparison != Compare::Equal) return std::nullopt;
  for (const std::size_t side : {0, 1}) {
    const Tables own = tables_of(test.args[side]);
    const Tables other = tables_of(test.args[1 - side]);
    if (own != 0 && other != 0 && is_within(own, member) && is_within(other, earlier)) return side;
  }
  return std::nullopt;
}

std::vector<JoinStep> order_joins(std::span<Member> members, const Goal& goal,
                                  std::size_t memory_budget) {
  JoinSearch search(members, memory_budget);
  PlanPtr best = search.run(nullptr).at(0);
  const auto disorder = [&](double rows) {
    return (rows * goal.cost_of_disorder) + cost::kSurprise;
  };
  double least = best->total() + (goal.order.empty() ? 0 : disorder(best->step.rows));
  if (!goal.order.empty() || goal.rows < best->step.rows) {
    for (const PlanPtr& plan : search.run(&goal)) {
      const double cost =
          plan->handicap + (plan->step.cost * goal.share_read(plan->step.rows, plan->sorted_keys));
      if (cost < least) std::tie(best, least) = std::tie(plan, cost);
    }
  }
  std::vector<JoinStep> steps;
  for (const PartialPlan* plan = best.get(); plan != nullptr; plan = plan->before.get())
    steps.push_back(plan->step);
  std::ranges::reverse(steps);
  return steps;
}

}  // namespace quire::sql
