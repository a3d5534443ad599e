// The plan of a correlated subquery, or of the step of a recursion, runs many times. An input of
// one of its joins or filters that is the same each time is then read only once, into a temporary
// index:
//
//   scan pets, filter age > 2 and owner = VARIABLE and weight < VARIABLE
//
//   filter weight < VARIABLE                  These two run each time.
//     temporary index (owner = VARIABLE)
//       table scan pets where age > 2         This runs once.
//
// That is done only if no index of the table serves as well.
#pragma once

#include "sql/planner/access_path.h"

namespace quire::sql {

struct StoredInput {
  // A Key is a test that the temporary index serves. `side` is the argument that reads the input.
  struct Key {
    const Expr* test;
    std::size_t side;
  };

  // Returns a search for the keys, and for further ones whose other side reads the `outer` row.
  qe::SearchPtr search(const Planning& planning, std::span<const Key> more,
                       const RowLayout& outer) const;

  Subplan rows;
  std::vector<Key> keys;
  TestRefs residual_tests;  // These tests are tried on the rows that are found.
  double rows_found = 1;    // This many are expected for one value of the keys.
};

// Returns true if the node may give other rows each time that its plan is run again.
bool changes_between_runs(const logical::Node& node);
// Returns true if the node is a Filter that is best planned as a join of one StoredInput.
bool filters_stored_rows(const Planning& planning, const logical::Node& node);

// These say how else the rows of a table could be found.
struct OtherAccessPaths {
  bool has_join_key = false;    // An equality joins it to another input.
  bool has_index_join = false;  // An index serves that, and the other inputs have few rows.
  bool has_order = false;       // An order is wanted, which an index may give.
};
// Returns nothing if the input should be read anew in each run. `table` is null unless the input is
// a table, perhaps filtered.
std::optional<StoredInput> plan_stored_input(Planning& planning, const logical::NodePtr& node,
                                             TableAccess* table, const ColumnUses& uses,
                                             OtherAccessPaths others);

}  // namespace quire::sql
