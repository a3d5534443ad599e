// A QueryBlock is one select, with each of its clauses bound. The binder keeps the clauses apart
// for as long as the query around it may still change them, and then turns them into a logical
// plan.
#pragma once

#include "sql/logical/plan.h"

namespace quire::sql {

// A From is a bound "from" and "where". Inner joins may come in any order, so it makes no
// difference whether a test was written in an "on" or in the "where".
//
//   a join b on P left join c on Q where R      inputs a, b, (left join c on Q); tests P, R
//
// The left side of such an outer join is all the inputs before it.
struct From {
  logical::NodePtr to_plan() &&;

  std::vector<logical::NodePtr> inputs;
  logical::Tests tests;
};

struct QueryBlock {
  // Returns the clauses as a tree, with a Project at its root.
  logical::NodePtr to_plan() &&;
  // Returns true if it only joins, filters and computes, so that a test on its items can be added
  // to its "where".
  bool is_simple() const;
  // Returns true if it is an aggregate of all its rows, and so always gives one row.
  bool gives_one_row() const {
    return grouping && grouping->group_keys.empty() && having.empty() && !limit;
  }
  // The caller must call this after it has changed the kinds of the items' values.
  void update_kinds();

  From from;
  // If it is grouped, the clauses below read the columns of this Aggregate.
  std::optional<logical::Aggregate> grouping;
  logical::Tests having;
  std::vector<logical::Window> windows;
  logical::Project items = {};
  bool is_distinct = false;
  std::vector<SortKey> order;
  std::optional<qe::RowLimit> limit;
};

// Finds the block's aggregates, and binds all that follows "group by" to the rows of the groups.
void bind_to_groups(QueryBlock& block);

}  // namespace quire::sql
