// Choosing how to read one table: all of it, through one index, or through several for an "or".
#pragma once

#include "qe/scan/scan.h"
#include "sql/planner/estimates.h"
#include "sql/planner/index_fit.h"

namespace quire::sql {

struct AccessPath {
  enum class Method : std::uint8_t {
    TableScan,
    IndexScan,
    MergedRanges,  // The branches of an "or" are ranges of one index, which is read in its order.
    IndexUnion     // The branches of an "or" have searches of their own, and the RIDs are sorted.
  };

  Method method = Method::TableScan;
  std::vector<IndexFit> searches = {};
  const Expr* disjunction = nullptr;  // This is the "or" whose branches the searches serve, if any.
  TestRefs branches = {};             // For a union, this has the branch of each search.
  bool reads_only_keys = false;
  ix::Direction direction = ix::Direction::Forward;
  std::size_t sorted_keys = 0;
  double entries = 0;  // This many index entries are read.
  double rows = 0;     // This many rows pass all the tests.
  double cost = 0;
  double penalty = 0;  // This is added when paths are compared, and a limit does not reduce it.

  // Returns true if every row that the path gives passes the test, so that no filter need try it.
  bool guarantees(const Expr* test) const;
};

// A TableAccess finds, costs and builds the access paths of one table.
class TableAccess {
 public:
  // `used` has the table's columns that the statement needs, for its tests too.
  TableAccess(Planning& planning, const logical::Scan& scan, const RowLayout& used);

  TableEstimates& estimates() { return estimates_; }

  AccessPath whole_table(const TestRefs& tests);
  AccessPath cheapest(const TestRefs& tests);
  // Returns the cheapest path through indexes, for one row of the `outer` relations.
  std::optional<AccessPath> cheapest_search(const TestRefs& tests, const RelationSet& outer);
  // Returns the cheapest way to the goal's first rows, if any gives its order.
  std::optional<AccessPath> first_rows(const TestRefs& tests, const Goal& goal);

  // Returns the rows that pass the tests, which read no other table. Takes those out of `uses`.
  Subplan read(const AccessPath& path, const TestRefs& tests, ColumnUses& uses) const;
  // Returns the rows that the path finds for an outer row, with those columns. The caller must
  // still apply the tests that the path does not settle.
  qe::SearchPtr search(const AccessPath& path, const RowLayout& columns,
                       const RowLayout& outer) const;
  RelationId relation() const { return scan_->relation; }
  const logical::Scan& scan() const { return *scan_; }

  // Notes down the sizes that made `chosen` the best path. `goal` is null in a join.
  void add_assumptions(const AccessPath& chosen, const TestRefs& tests, const Goal* goal) const;

 private:
  struct Measurement {
    IndexFit fit;
    ix::Estimate found;
  };

  std::vector<AccessPath> candidates(const TestRefs& tests, const RelationSet& outer,
                                     const Goal& goal);
  std::optional<AccessPath> through(const IndexFit& fit, const TestRefs& tests, const Goal& goal);
  std::optional<AccessPath> union_for(const Expr& disjunction, const TestRefs& tests,
                                      const RelationSet& outer);
  std::optional<AccessPath> merged_for(const Expr& disjunction, const rm::IndexDef& index,
                                       const TestRefs& tests, const Goal& goal);
  void add_reading(const IndexFit& fit, AccessPath& path);
  ix::Estimate entries_of(const IndexFit& fit);
  double share_of_others(const TestRefs& tests, TestRefs used) const;
  qe::ScanTarget target_for(const RowLayout& layout) const;

  Planning* planning_;
  const logical::Scan* scan_;
  rm::Table* table_;
  qe::Positions used_;
  TableEstimates estimates_;
  std::map<std::pair<const rm::IndexDef*, TestRefs>, Measurement> measured_;
};

}  // namespace quire::sql
