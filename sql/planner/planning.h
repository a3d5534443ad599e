// What the parts of the planner hand to each other.
//
// Planning goes down the logical plan and back up. On the way down, each node tells its input which
// columns it needs, and what Goal it has. On the way up, each returns a Stream.
#pragma once

#include <cmath>

#include "sql/planner/plan.h"

namespace quire::sql {

using qe::OperatorPtr;

// A RowLayout has the column at each position of an operator's rows.
using RowLayout = std::vector<ColumnId>;

std::size_t position_in(const RowLayout& layout, ColumnId column);
// Binds an expression to the positions of its columns.
Expr placed(Expr expr, const RowLayout& layout);
std::vector<Expr> placed(std::vector<Expr> list, const RowLayout& layout);

// A Stream is an operator, and what is expected of it.
struct Stream {
  OperatorPtr rows = nullptr;
  RowLayout layout = {};
  double count = 1;
  double cost = 0;  // It is that of the rows which the goal wants, if it can stop there.
  std::size_t sorted_keys = 0;  // The rows are in the order of this many of the goal's keys.
  // If the rows are one table's, this is the index whose order they follow as they are read.
  const rm::IndexDef* index = nullptr;
};

// A Goal is what the reader of a stream would like. It may not get it.
struct Goal {
  std::vector<SortKey> order = {};
  double cost_of_disorder = 0;  // This is what each row costs if the rows are not in order.
  double rows = HUGE_VAL;       // The reader will stop after about this many, if they are in order.
  bool takes_part = false;      // An order by only the leading keys lets it stop early too.

  // Returns the share of a stream that is read, if its first few keys are in order.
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
  // Returns the stream, after noting down how many rows are expected of its operator.
  Stream noted(Stream stream) const {
    note(stream.rows, stream.count);
    return stream;
  }
  void note(const OperatorPtr& op, double rows) const {
    if (estimates != nullptr) (*estimates)[op] = rows;
  }

  qe::Run& run;
  Arguments& arguments;
  RowEstimates* estimates = nullptr;
  Assumptions assumptions = {};
  std::map<std::uint32_t, SubqueryEstimate> subqueries = {};
  // A subquery may be planned a second time, to look values up in it. This is set meanwhile, and in
  // a change that could be seen by such lookups.
  bool forbids_lookups = false;
  // An index scan looks for the value of each of these parameters.
  std::vector<std::uint32_t> searched_parameters = {};
  // A limit over rows that may tie has been met. See Assumptions::must_be_exact.
  bool has_ties = false;
};

// Plans any node. `uses` has the columns that the caller needs.
Stream plan_node(Planning& planning, const logical::NodePtr& node, ColumnUses uses,
                 const Goal& goal);

// These plan some types of node, for plan_node(). plan_joins() also takes one table, filtered or
// not.
Stream plan_joins(Planning& planning, const logical::NodePtr& node, ColumnUses uses,
                  const Goal& goal);
Stream plan_aggregate(Planning& planning, const logical::Node& node, const Goal& goal);
Stream plan_change(Planning& planning, const logical::Node& node, const ColumnUses& uses);

// Returns the stream under a filter, which drops the columns that are not among `uses`.
Stream with_filter(const Planning& planning, Stream stream, logical::Tests tests,
                   const ColumnUses& uses);

// Plans the rows of `node` that pass some further tests. Those are pushed as far down as they go.
Stream plan_lookup(Planning& planning, const logical::NodePtr& node, logical::Tests tests,
                   ColumnUses uses, const Goal& goal);

}  // namespace quire::sql
