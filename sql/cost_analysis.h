// `explain analyze (pages B, join METHOD)` asks what a query costs by a textbook's algorithms. The
// planner then reads whole tables, joins them in the written order, and has a CostAnalysis make the
// joins and sorts. This is an interface because those are in inspect/costs/, a higher layer.
#pragma once

#include "sql/logical/plan.h"
#include "sql/parser/statement.h"

namespace quire::sql {

class CostAnalysis : Immovable {
 public:
  // An Input is the rows that a join or a sort takes.
  struct Input {
    qe::OperatorPtr rows;
    std::vector<logical::NodePtr> sources;  // These tables or subqueries supply its rows.
    bool is_joined = false;                 // The rows have been through a join.
    double estimated_rows = 1;
  };

  explicit CostAnalysis(const PageBudget& budget) : budget_(budget) {}
  virtual ~CostAnalysis() = default;

  const PageBudget& budget() const { return budget_; }

  virtual qe::OperatorPtr sort(const Input& input, std::vector<qe::SortKey> keys) = 0;
  // Makes a block nested-loop, hash or sort-merge join.
  virtual qe::OperatorPtr join(JoinMethod method, const Input& left, const Input& right,
                               qe::JoinCondition condition) = 0;
  virtual qe::OperatorPtr index_join(const Input& left, const qe::SearchPtr& search,
                                     const rm::TableDefPtr& table, const rm::IndexDef& index,
                                     qe::JoinCondition condition) = 0;

  // Returns lines that set the page I/O of each join and sort beside its formula. The plan must
  // have run, with its counters on, and its cursors must still be open.
  virtual std::vector<std::string> report(const qe::Operator& root) = 0;

 private:
  PageBudget budget_;
};

}  // namespace quire::sql
