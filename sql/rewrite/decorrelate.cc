#include "sql/rewrite/decorrelate.h"

#include "sql/rewrite/guards.h"

namespace quire::sql::rewrite {
namespace {

using logical::Node;
using logical::NodePtr;
using Result = std::optional<Decorrelated>;

class Decorrelator {
 public:
  Decorrelator(std::span<const std::uint32_t> variables, logical::Plan& plan)
      : variables_(variables), plan_(plan) {}

  Result pull_up(const NodePtr& node, bool is_root = false) {
    const auto is_dependent = [&](const Expr& expr) { return reads_variables(expr); };
    if (!has_expression(*node, is_dependent)) return Decorrelated{node, {}};
    bool is_safe = true;
    for_each_expression(*node, [&](const Expr& expr) {
      is_safe = is_safe && !can_refuse_value(expr) &&
                (node->as<logical::Filter>() != nullptr || !is_dependent(expr));
    });
    if (!is_safe || node->inputs.size() != 1) return std::nullopt;
    if (const auto* limit = node->as<logical::Limit>())
      return past_limit(limit->limit, node->inputs[0]);

    Result below = pull_up(node->inputs[0]);
    if (!below || node->as<logical::Sort>() != nullptr) return below;
    if (const auto* filter = node->as<logical::Filter>())
      return past_filter(*filter, std::move(*below));
    if (const auto* project = node->as<logical::Project>())
      return past_project(*project, std::move(*below));
    if (const auto* distinct = node->as<logical::Distinct>())
      return past_distinct(*distinct, std::move(*below));
    const auto* aggregate = node->as<logical::Aggregate>();
    if (aggregate == nullptr || (aggregate->group_keys.empty() && !is_root)) return std::nullopt;
    return past_aggregate(*aggregate, std::move(*below));
  }

 private:
  bool reads_variables(const Expr& expr) const {
    return (expr.op == Op::Variable && std::ranges::count(variables_, expr.parameter) > 0) ||
           std::ranges::any_of(expr.args, [&](const Expr& arg) { return reads_variables(arg); });
  }

  // Returns the subquery's side of each test, or none unless all are equalities.
  static std::vector<Expr*> keys_of(logical::Tests& tests) {
    std::vector<Expr*> keys;
    for (Expr& test : tests) {
      const std::optional<std::size_t> side = inner_side(test);
      if (!side) return {};
      keys.push_back(&test.args[*side]);
    }
    return keys;
  }

  Result past_filter(const logical::Filter& filter, Decorrelated below) const {
    logical::Tests own;
    for (const Expr& test : filter.tests)
      (reads_variables(test) ? below.tests : own).push_back(test);
    below.rows = filtered(below.rows, std::move(own));
    return below;
  }

  static Result past_project(logical::Project project, Decorrelated below) {
    for (Expr& test : below.tests) {
      walk(test, [&](Expr& part) {
        if (part.op == Op::Column) part = logical::add_column(project, part);
        return true;
      });
    }
    below.rows = make(std::move(project), {below.rows});
    return below;
  }

  static Result past_distinct(logical::Distinct distinct, Decorrelated below) {
    const std::vector<Expr*> keys = keys_of(below.tests);
    if (keys.empty()) return std::nullopt;
    for (const Expr* key : keys) distinct.keys.push_back(*key);
    below.rows = make(std::move(distinct), {below.rows});
    return below;
  }

  // The new keys would move the columns of the calls, so a projection puts those back in their
  // places.
  Result past_aggregate(const logical::Aggregate& aggregate, Decorrelated below) {
    const std::vector<Expr*> keys = keys_of(below.tests);
    if (keys.empty()) return std::nullopt;
    logical::Aggregate wider{plan_.new_relation(), aggregate.group_keys, aggregate.calls};
    for (const Expr* key : keys) wider.group_keys.push_back(*key);
    logical::Project project{.relation = aggregate.relation, .values = {}, .outputs = {}};
    const auto add = [&](const Expr& value, std::size_t position) {
      return logical::add_column(
          project, logical::column_for(value, column_id(wider.relation, position), {}));
    };
    const std::size_t old_keys = aggregate.group_keys.size();
    for (std::size_t i = 0; i < old_keys; ++i) add(aggregate.group_keys[i], i);
    for (std::size_t i = 0; i < aggregate.calls.size(); ++i)
      add(aggregate.calls[i], wider.group_keys.size() + i);
    for (std::size_t i = 0; i < keys.size(); ++i) *keys[i] = add(*keys[i], old_keys + i);
    below.rows = make(std::move(project), {make(std::move(wider), {below.rows})});
    return below;
  }

  // The rows of each key are numbered in the order of the Sort, if there is one.
  Result past_limit(const qe::RowLimit& limit, const NodePtr& input) {
    Result below = pull_up(input);
    const std::vector<Expr*> keys = below ? keys_of(below->tests) : std::vector<Expr*>();
    if (keys.empty() || limit.offset.op != Op::Constant ||
        limit.offset.constant.get().integer() > 0)
      return std::nullopt;
    auto [node, number] = logical::row_numbers(plan_.new_relation());
    for (const Expr* key : keys) node.window.partition.push_back(*key);
    if (const auto* sort = input->as<logical::Sort>()) node.window.order = sort->keys;
    Expr is_early = Expr::comparing(std::move(number), Compare::LessEqual, limit.count);
    below->rows = filtered(make(std::move(node), {below->rows}), {std::move(is_early)});
    return below;
  }

  std::span<const std::uint32_t> variables_;
  logical::Plan& plan_;
};

}  // namespace

std::optional<Decorrelated> decorrelate(const NodePtr& root,
                                        std::span<const std::uint32_t> variables,
                                        logical::Plan& plan) {
  return Decorrelator(variables, plan).pull_up(root, true);
}

std::optional<std::size_t> inner_side(const Expr& test) {
  if (test.op != Op::Compare || test.comparison != Compare::Equal || is_volatile(test))
    return std::nullopt;
  for (const std::size_t side : {0, 1}) {
    const Expr& own = test.args[side];
    const Expr& other = test.args[1 - side];
    if (contains(own, Op::Column) && !contains(own, Op::Variable) &&
        contains(other, Op::Variable) && !contains(other, Op::Column))
      return side;
  }
  return std::nullopt;
}

}  // namespace quire::sql::rewrite
