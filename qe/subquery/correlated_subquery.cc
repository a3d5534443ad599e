#include "qe/subquery/correlated_subquery.h"

#include "qe/expr/packing.h"

namespace quire::qe {
namespace {

KeyTable no_results(const Run& run) { return KeyTable(run.options().memory_budget / 2); }

}  // namespace

CorrelatedSubquery::CorrelatedSubquery(Run& run, const SubqueryPlan& plan)
    : run_(run), plan_(plan), rows_(plan.rows->open(run)), results_(no_results(run)) {}

Datum CorrelatedSubquery::value_for(Datums arguments) {
  key_.clear();
  pack(arguments, key_);
  const HashedKey key(key_);
  if (const KeyTable::Entry known = results_.find(key); known != KeyTable::kNone) {
    Datum value;
    unpack(results_.payload(known), {&value, 1});
    return value;
  }
  run_with(key_);
  const std::array result{value_.get()};
  if (plan_.is_repeatable) {
    if (results_.is_full()) results_.clear();
    pack(result, results_.payload(results_.add(key, packed_size(result))).data());
  }
  return result[0];
}

// The arguments are read from their packed copy, since one may lie in the very variable that it
// sets.
void CorrelatedSubquery::run_with(Bytes packed_arguments) {
  run_.session().tick("reading", ++runs_);
  for (const std::uint32_t variable : plan_.variables) {
    Datum value;
    packed_arguments = unpack(packed_arguments, {&value, 1});
    run_.set_parameter(variable, value);
  }
  const Run::ReadAhead read_ahead(run_);
  rows_->rewind();
  plan_.read_value(*rows_, value_);
}

void CorrelatedSubquery::reset() {
  rows_->close();
  results_ = no_results(run_);
  runs_ = 0;
}

}  // namespace quire::qe
