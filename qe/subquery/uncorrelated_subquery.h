// An uncorrelated subquery stands in an expression, and reads nothing of the query around it. It
// runs at most once, when its result is first needed.
//
// For "x in (select ...)" that may be far more than is needed: a few rows are tested, and the
// subquery has millions. So if an index can find one value among the subquery's rows, the first
// tests ask the index. After those lookups have cost a set share of a full run, the
// subquery is read into a ValueSet. Neither few rows nor many can then be very slow.
#pragma once

#include "qe/expr/value_set.h"
#include "qe/subquery/subquery_plan.h"

namespace quire::qe {

class UncorrelatedSubquery final : public SubqueryState {
 public:
  UncorrelatedSubquery(Run& run, const SubqueryPlan& plan);

  void load() override;
  void reset() override;

  // Returns the result of a Value or an Exists.
  Datum value();
  // These two are for an In. has_member() returns true, false or NULL.
  Datum has_member(Datum value);
  const ValueSet& members();

 private:
  void read_rows();
  bool finds_row(Cursor& lookup);
  bool has_row(Cursor& rows, std::optional<bool>& known);

  Run& run_;
  const SubqueryPlan& plan_;
  CursorPtr rows_;
  CursorPtr find_value_;
  CursorPtr find_null_;

  bool is_loaded_ = false;
  // The error is kept, since a batch that fails is tried again, and the subquery must not run
  // twice.
  std::exception_ptr failure_;
  OwnedDatum value_;
  std::optional<ValueSet> members_;
  std::uint64_t spent_on_lookups_ = 0;
  std::optional<bool> has_any_row_;
  std::optional<bool> has_null_;
};

}  // namespace quire::qe
