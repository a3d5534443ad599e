// A correlated subquery reads columns of the query around it. Its plan has a variable for each, and
// runs again for each row of that query that has other values in them:
//
//   select name, (select max(day) from orders where day < c.joined) from customers c
//
// Its results are remembered by the variables' values. The rewrites turn
// many correlated subqueries into joins instead (sql/rewrite/unnest.h).
#pragma once

#include "qe/hash/key_table.h"
#include "qe/subquery/subquery_plan.h"

namespace quire::qe {

class CorrelatedSubquery final : public SubqueryState {
 public:
  CorrelatedSubquery(Run& run, const SubqueryPlan& plan);

  // The result lasts until the next call.
  Datum value_for(Datums arguments);
  void reset() override;

 private:
  void run_with(Bytes packed_arguments);

  Run& run_;
  const SubqueryPlan& plan_;
  CursorPtr rows_;
  KeyTable results_;  // A key is the packed arguments, and its payload the packed result.
  Buffer key_;
  OwnedDatum value_;
  std::uint64_t runs_ = 0;
};

}  // namespace quire::qe
