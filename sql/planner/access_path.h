// Choosing how to read one table: all of it, through one index, or through several for an "or".
#pragma once

#include <set>

#include "sql/planner/estimates.h"
#include "sql/planner/index_fit.h"
#include "sql/planner/stream.h"

namespace quire::sql {

struct AccessPath {
  std::vector<IndexFit> searches = {};  // None for a table scan.
  const Expr* either = nullptr;         // The "or" whose branches the searches serve, if any.
  Tests branches = {};                  // For each of those searches, its branch.
  bool reads_only_keys = false;
  ix::Direction direction = ix::Direction::Forward;
  std::size_t sorted_keys = 0;
  double rows = 0;  // That pass all the tests.
  double cost = 0;
  double handicap = 0;  // A cost that a limit does not lessen.
};

class TableAccess {
 public:
  TableAccess(const Planning& planning, const Relation& relation, RowLayout used)
      : planning_(&planning),
        relation_(&relation),
        used_(std::move(used)),
        estimates_(*relation.table) {}

  TableEstimates& estimates() { return estimates_; }

  AccessPath cheapest(const Tests& tests);
  // Through indexes, for one row of the `outer` tables.
  std::optional<AccessPath> cheapest_search(const Tests& tests, Tables outer);
  // The cheapest way to the goal's first rows, if any gives its order.
  std::optional<AccessPath> first_rows(const Tests& tests, const Goal& goal);

  // The rows that pass the tests, which use no other table.
  Stream read(const AccessPath& path, const Tests& tests, ColumnUses& uses);
  // Returns the rows that the path finds for an outer row. The caller must still apply the tests,
  // except an "or" whose branches it passes as `branch_tests`.
  std::shared_ptr<qe::Search> search(const AccessPath& path, const RowLayout& outer,
                                     std::vector<Expr> branch_tests = {});
  const RowLayout& used() const { return used_; }

  // Whether the values of parameters were measured, and whether they chose among several paths.
  bool has_measured_arguments() const { return has_measured_arguments_; }
  bool had_choice(const AccessPath& taken) const {
    return taken.searches.empty() || indexes_tried_.size() > 1;
  }

 private:
  std::vector<AccessPath> candidates(const Tests& tests, Tables outer, const Goal& goal);
  std::optional<AccessPath> through(const IndexFit& fit, const Tests& tests, const Goal& goal);
  std::optional<AccessPath> for_either(const Expr& either, const Tests& tests, Tables outer);
  AccessPath whole_table(const Tests& tests);
  ix::Estimate entries_of(const IndexFit& fit);
  qe::ScanTarget target_for(const RowLayout& layout) const;

  const Planning* planning_;
  const Relation* relation_;
  RowLayout used_;  // The columns that the select needs, for its tests too.
  TableEstimates estimates_;
  std::map<std::pair<const rm::IndexDef*, Tests>, ix::Estimate> measured_;
  std::set<const rm::IndexDef*> indexes_tried_;
  bool has_measured_arguments_ = false;
};

}  // namespace quire::sql
