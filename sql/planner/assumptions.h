// Assumptions are the sizes that a plan was chosen for: of tables, of ranges in indexes, and of
// limits. Any plan gives the right rows, but "where day > ?" wants an index for last week and a
// scan for the last ten years. So a kept plan runs again only while those sizes are about the same.
#pragma once

#include <deque>

#include "qe/operator.h"
#include "qe/scan/key_ranges.h"

namespace quire::sql {

struct Assumptions {
  struct TableSize {
    rm::TableDefPtr table;
    double pages;
  };
  struct RangeSize {
    rm::TableDefPtr table;
    const rm::IndexDef* index;
    qe::KeyTests tests;
    double descents;
    double entries;
  };
  struct LimitSize {
    qe::RowLimit limit;
    double rows;
  };

  std::vector<TableSize> tables;
  std::vector<RangeSize> ranges;
  std::vector<LimitSize> limits;
  // Rows that tie must come in the same order for each page of a result. If another plan might give
  // another order, a kept plan must be the very one that the planner would choose now.
  bool must_be_exact = false;
};

// An AssumptionCheck is the run state that measures those sizes again.
class AssumptionCheck {
 public:
  AssumptionCheck(qe::Run& run, const Assumptions& assumptions);

  // The run must have its parameters.
  bool holds();

 private:
  bool is_near(double size, double assumed, double small, double factor) const;

  qe::Run& run_;
  const Assumptions& assumptions_;
  std::vector<rm::Table*> tables_;
  std::deque<qe::KeyRanges> ranges_;
};

}  // namespace quire::sql
