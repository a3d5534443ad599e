#include "sql/planner/stored_input.h"

#include "sql/rewrite/decorrelate.h"
#include "sql/rewrite/guards.h"

namespace quire::sql {
namespace {

bool varies(const Expr& expr) { return contains(expr, Op::Variable) || is_volatile(expr); }

// The rounds of a recursion that lies wholly within the node are the same each time.
bool reads_outer_round(const logical::Node& node) {
  return has_node(node, [&](const logical::Node& each) {
    const auto* table = each.as<logical::WorkingTable>();
    return table != nullptr && !has_node(node, [&](const logical::Node& other) {
             return output_relation(other) == table->of_union;
           });
  });
}

// Returns true if storing the table's rows saves work in each run.
bool is_worth_storing(TableAccess& table, const TestRefs& tests, StoredInput& stored,
                      bool has_fixed_tests, OtherAccessPaths others) {
  constexpr double kSlack = 4;
  const AccessPath path = table.cheapest(tests);
  const bool is_searched = std::ranges::any_of(path.searches, [](const IndexFit& fit) {
    return std::ranges::any_of(fit.used(), [](const Expr* test) { return varies(*test); });
  });
  if (stored.keys.empty())
    return !is_searched && !others.has_index_join &&
           (others.has_join_key || (has_fixed_tests && path.searches.empty() && !others.has_order));
  if (!is_searched) return !others.has_index_join;
  return path.entries > kSlack * (table.estimates().rows() * stored.rows_found + kSlack);
}

}  // namespace

bool changes_between_runs(const logical::Node& node) {
  return has_expression(node, varies) || reads_outer_round(node);
}

bool filters_stored_rows(const Planning& planning, const logical::Node& node) {
  return planning.runs_repeatedly && !changes_between_runs(node.input());
}

qe::SearchPtr StoredInput::search(const Planning& planning, std::span<const Key> more,
                                  const RowLayout& outer) const {
  std::vector<Expr> own;
  std::vector<Expr> wanted;
  for (const std::span<const Key> list : {std::span(keys), more}) {
    for (const auto& [test, side] : list) {
      own.push_back(bind_to_positions(test->args[side], rows.layout));
      wanted.push_back(bind_to_positions(test->args[1 - side], outer));
    }
  }
  qe::SearchPtr index = qe::temporary_index(rows.root, std::move(own), std::move(wanted));
  planning.note(index, rows_found);
  return index;
}

// What is stored is worked out for all rows. So once a test has been left for later, no expression
// that can fail may go before it.
std::optional<StoredInput> plan_stored_input(Planning& planning, const logical::NodePtr& node,
                                             TableAccess* table, const ColumnUses& uses,
                                             OtherAccessPaths others) {
  const auto* filter = node->as<logical::Filter>();
  const logical::NodePtr& source = filter != nullptr ? node->inputs[0] : node;
  if (!planning.runs_repeatedly || changes_between_runs(*source)) return std::nullopt;

  StoredInput stored;
  TestRefs tests;
  logical::Tests fixed;
  for (const Expr& test : filter != nullptr ? filter->tests : std::span<const Expr>()) {
    tests.push_back(&test);
    const bool is_safe =
        (stored.keys.empty() && stored.residual_tests.empty()) || !can_refuse_value(test);
    const std::optional<std::size_t> side = rewrite::inner_side(test);
    if (!varies(test) && is_safe) {
      fixed.push_back(test);
    } else if (side && is_safe) {
      stored.keys.push_back({&test, *side});
      const Expr& key = test.args[*side];
      stored.rows_found *= table != nullptr && key.op == Op::Column
                               ? 1 / table->estimates().distinct_values(position_of(key.column))
                               : guess_share(planning, test);
    } else {
      stored.residual_tests.push_back(&test);
    }
  }
  if (table != nullptr && !is_worth_storing(*table, tests, stored, !fixed.empty(), others))
    return std::nullopt;
  const Setting runs_once(planning.runs_repeatedly, false);
  stored.rows = plan_node(planning, filtered(source, std::move(fixed)), uses, {});
  stored.rows_found = std::max(1.0, stored.rows_found * stored.rows.estimated_rows);
  return stored;
}

}  // namespace quire::sql
