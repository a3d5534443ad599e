#include "qe/subquery/common_table.h"
#include "qe/subquery/correlated_subquery.h"
#include "qe/subquery/uncorrelated_subquery.h"

namespace quire::qe {

void SubqueryPlan::open(Run& run) const {
  if (use == SubqueryUse::CommonTable) {
    run.add_subquery(number, std::make_unique<CommonTable>(run, *this));
  } else if (variables.empty()) {
    run.add_subquery(number, std::make_unique<UncorrelatedSubquery>(run, *this));
  } else {
    run.add_subquery(number, std::make_unique<CorrelatedSubquery>(run, *this));
  }
}

void SubqueryPlan::read_value(Cursor& cursor, OwnedDatum& value) const {
  const Batch* first = cursor.next(1);
  if (use == SubqueryUse::Exists) {
    value = Datum::of_bool(first != nullptr);
    return;
  }
  value = first != nullptr ? first->columns[0][0] : Datum();
  if (first != nullptr && cursor.next(1) != nullptr)
    fail_at(position, ErrorCode::Invalid,
            "this subquery gives more than one row, where one value is needed");
}

}  // namespace quire::qe
