// A table of "with" that is read more than once is worked out only once, and its rows are stored.
// A row is made only when a reader first needs it, so a limit can stop a table that has no end.
#pragma once

#include "qe/store/row_store.h"
#include "qe/subquery/subquery_plan.h"

namespace quire::qe {

class CommonTable final : public SubqueryState {
 public:
  CommonTable(Run& run, const SubqueryPlan& plan);

  // Returns all rows so far. If there are none beyond `rows_read`, up to `wanted` more are made
  // first.
  const RowStore& fill_beyond(std::uint64_t rows_read, std::size_t wanted);
  void reset() override;

 private:
  CursorPtr source_;
  RowStore store_;
  bool is_complete_ = false;
  std::exception_ptr failure_;  // Each reader that gets this far must meet the error.
};

// Gives the rows of the CommonTable that has that number.
OperatorPtr common_table_scan(std::uint32_t number, std::string name, std::vector<Output> columns);

}  // namespace quire::qe
