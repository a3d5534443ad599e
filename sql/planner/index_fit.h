// An IndexFit is what some tests let one index do. Scans, joins and "or" all ask here.
#pragma once

#include "qe/scan/key_ranges.h"
#include "sql/bound_index.h"
#include "sql/planner/planning.h"
#include "sql/rewrite/guards.h"

namespace quire::sql {

// The planner refers to the tests of the logical plan, and copies only those that it applies.
using TestRefs = std::vector<const Expr*>;

// An IndexFit fixes as many leading columns as it can, and then bounds the next one. In an index on
// (shop, day, item):
//
//   shop = 1 and day > 5 and item = 9    fixes shop and bounds day; a filter must test item
//   shop in (1, 2) and day = 5           fixes both, in two descents
//   day = 5                              is of no use, since nothing fixes shop
class IndexFit {
 public:
  // The tests may compare the table's columns with those of the `outer` relations.
  IndexFit(const Planning& planning, const logical::Scan& scan, const rm::IndexDef& index,
           const TestRefs& tests, const RelationSet& outer);

  const rm::IndexDef& index() const { return *index_; }
  // Returns false if the index is partial, and may lack a row that passes the tests.
  bool has_all_rows() const { return has_all_rows_; }
  const TestRefs& used() const { return used_; }
  // Returns those that it uses, and those that a partial index's own "where" repeats.
  TestRefs settled() const;
  bool uses(const Expr* test) const { return std::ranges::count(used_, test) > 0; }
  // Returns true if one of the tests that it uses must not fail here. See qe::KeyTests.
  bool lets_errors_pass() const { return lets_errors_pass_; }
  std::size_t fixed_columns() const { return fixed_; }
  // Returns how many ranges it reads.
  double descents() const { return descents_; }
  // Returns true if every value that it looks for is known before the query runs.
  bool is_measurable() const;
  bool finds_one_row() const { return is_whole_key() && !has_list_; }
  bool is_whole_key() const;

  // Returns how many leading keys of the order its entries are sorted by, in the direction that it
  // sets.
  std::size_t sorted_keys_of(std::span<const SortKey> order, ix::Direction& direction) const;

  // Returns the tests that it uses, each with the index's column first.
  qe::KeyTests key_tests() const;

 private:
  bool reads_table(const Expr& expr) const { return relations_of(expr).has(scan_->relation); }
  void choose_tests(const TestRefs& tests, const RelationSet& outer);
  bool restricts(const Expr& test, std::size_t key_column, const RelationSet& outer) const;
  bool is_constant_column(std::size_t key_column) const;

  const Planning* planning_;
  const logical::Scan* scan_;
  const rm::IndexDef* index_;
  BoundIndex bound_;
  bool has_all_rows_;
  TestRefs in_predicate_;
  TestRefs used_;  // This has one test for each fixed column, and then the bounds.
  std::size_t fixed_ = 0;
  double descents_ = 1;
  bool has_list_ = false;
  bool lets_errors_pass_ = false;
};

}  // namespace quire::sql
