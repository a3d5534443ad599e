// What the parts of the planner hand to each other.
//
// Planning goes down the logical plan and back up. On the way down, each node tells its input which
// columns it needs, and what Goal it has. On the way up, each returns a Subplan.
#pragma once

#include <cmath>

#include "base/scope_exit.h"
#include "sql/planner/plan.h"

namespace quire::sql {

using qe::OperatorPtr;

// A RowLayout has the column at each position of an operator's rows.
using RowLayout = std::vector<ColumnId>;

// Returns the first columns of a relation.
RowLayout columns_of(RelationId relation, std::size_t count);
RowLayout side_by_side(RowLayout left, const RowLayout& right);
std::size_t position_in(const RowLayout& layout, ColumnId column);
// Binds an expression to the positions of its columns.
Expr bind_to_positions(Expr expr, const RowLayout& layout);
std::vector<Expr> bind_to_positions(std::vector<Expr> list, const RowLayout& layout);

// A Subplan is the operators for one node of the logical plan, and what is expected of them.
struct Subplan {
  OperatorPtr root = nullptr;
  RowLayout layout = {};
  double estimated_rows = 1;
  double cost = 0;  // It is that of the rows which the goal wants, if it can stop there.
  std::size_t sorted_keys = 0;  // The rows are in the order of this many of the goal's keys.
  // If the rows are one table's, this is the index whose order they follow as they are read.
  const rm::IndexDef* index = nullptr;
};

// A Goal is what the reader of a subplan would like. It may not get it.
struct Goal {
  std::vector<SortKey> order = {};
  double cost_per_unsorted_row = 0;  // This is what each row costs if the rows are not in order.
  double rows = HUGE_VAL;  // The reader will stop after about this many, if they are in order.
  bool accepts_partial_order = false;  // An order by only the leading keys lets it stop early too.

  // Returns the share of a subplan that is read, if its first few keys are in order.
  double share_read(double count, std::size_t sorted_keys) const {
    constexpr double kRunOfTies = 0.01;
    return std::min(1.0, (rows / count) + (sorted_keys < order.size() ? kRunOfTies : 0));
  }
};

// ColumnUses counts how often each column is still to be used. A scan decodes only those that are,
// and a filter or a join drops those that it was the last to use.
class ColumnUses {
 public:
  void add(ColumnId column, int times = 1);
  void add(const Expr& expr, int times = 1) {
    qe::for_each_column(expr, [&](ColumnId column) { add(column, times); });
  }
  void remove(const Expr& expr) { add(expr, -1); }

  RowLayout of_relation(RelationId relation) const;
  // Drops the unused columns from the layout, and returns the positions that the others had.
  qe::Positions keep_used(RowLayout& layout) const;

 private:
  std::vector<std::pair<ColumnId, int>> uses_;  // They are sorted by column.
};

struct SubqueryEstimate {
  double rows = 1;
  double cost = 0;
  std::optional<double> lookup_cost = {};  // It has one if an index can find one of its values.
};

// Planning is the state of the planner for one statement.
struct Planning {
  // Returns the subplan, after noting down how many rows are expected of its operator.
  Subplan noted(Subplan subplan) const {
    note(subplan.root, subplan.estimated_rows);
    return subplan;
  }
  void note(const OperatorPtr& op, double rows) const {
    if (estimates != nullptr) (*estimates)[op] = rows;
  }
  // Returns the statement's cost analysis, or null if the plan at hand is not part of one.
  CostAnalysis* costs() const { return runs_repeatedly ? nullptr : cost_analysis; }

  qe::Run& run;
  Arguments& arguments;
  RowEstimates* estimates = nullptr;
  CostAnalysis* cost_analysis = nullptr;
  Assumptions assumptions = {};
  std::map<std::uint32_t, SubqueryEstimate> subqueries = {};
  // A subquery may be planned a second time, to look values up in it. This is set meanwhile.
  bool forbids_lookups = false;
  // An index scan looks for the value of each of these variables.
  std::vector<std::uint32_t> searched_variables = {};
  // The statement is a change, and a subquery that runs more than once could see its effects.
  bool has_exposed_subquery = false;
  // The plan at hand runs many times, so what is the same each time is stored (stored_input.h).
  bool runs_repeatedly = false;
  bool may_keep_rows = true;  // This is false if the tables change between those runs.
  // A limit over rows that may tie has been met. See Assumptions::must_be_exact.
  bool has_ties = false;
};

// Plans any node. `uses` has the columns that the caller needs.
Subplan plan_node(Planning& planning, const logical::NodePtr& node, ColumnUses uses,
                  const Goal& goal);

// These plan some types of node, for plan_node(). plan_joins() also takes one table, filtered or
// not.
Subplan plan_joins(Planning& planning, const logical::NodePtr& node, ColumnUses uses,
                   const Goal& goal);
Subplan plan_aggregate(Planning& planning, const logical::Node& node, const Goal& goal);
Subplan plan_change(Planning& planning, const logical::Node& node, const ColumnUses& uses);
Subplan plan_set_operation(Planning& planning, const logical::Node& node, const Goal& goal);
Subplan plan_recursion(Planning& planning, const logical::Node& node);
Subplan plan_full_join(Planning& planning, const logical::Node& node, ColumnUses uses);
Subplan plan_window(Planning& planning, const logical::Node& node, ColumnUses uses,
                    const Goal& goal);

// Plans the node's rows in the order of the keys, with a sort unless they come in that order. The
// goal has only the rows that are wanted, and `limit` is the most that will be read.
Subplan plan_sorted(Planning& planning, const logical::NodePtr& node, std::vector<SortKey> keys,
                    ColumnUses uses, const std::optional<qe::RowLimit>& limit, Goal goal);

// Returns the subplan under a filter, which drops the columns that are not among `uses`.
Subplan with_filter(const Planning& planning, Subplan subplan, logical::Tests tests,
                    const ColumnUses& uses);

// Plans the rows of `node` that pass some further tests. Those are pushed as far down as they go.
Subplan plan_lookup(Planning& planning, const logical::NodePtr& node, logical::Tests tests,
                    ColumnUses uses, const Goal& goal);

}  // namespace quire::sql
