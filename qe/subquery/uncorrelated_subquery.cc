#include "qe/subquery/uncorrelated_subquery.h"

#include "base/scope_exit.h"

namespace quire::qe {

UncorrelatedSubquery::UncorrelatedSubquery(Run& run, const SubqueryPlan& plan)
    : run_(run), plan_(plan), rows_(plan.rows->open(run)) {
  if (!plan.lookups) return;
  find_value_ = plan.lookups->find_value->open(run);
  find_null_ = plan.lookups->find_null->open(run);
}

void UncorrelatedSubquery::read_rows() {
  if (plan_.use == SubqueryUse::In) {
    const auto give_all = [&](const std::function<void(Datum)>& take) {
      while (const Batch* batch = rows_->next(kBatchRows)) {
        for (std::size_t row = 0; row < batch->size; ++row) take(batch->columns[0][row]);
      }
    };
    members_.emplace(give_all, run_.disk(), run_.options().memory_budget);
    return;
  }
  plan_.read_value(*rows_, value_);
}

void UncorrelatedSubquery::load() {
  if (failure_) std::rethrow_exception(failure_);
  if (is_loaded_) return;
  try {
    const Run::ReadAhead read_ahead(run_);
    read_rows();
  } catch (const Error&) {
    failure_ = std::current_exception();
    throw;
  }
  rows_->close();
  is_loaded_ = true;
}

Datum UncorrelatedSubquery::value() {
  load();
  return value_.get();
}

const ValueSet& UncorrelatedSubquery::members() {
  load();
  return *members_;
}

bool UncorrelatedSubquery::finds_row(Cursor& lookup) {
  const rbf::Transaction& transaction = run_.session().transaction();
  const std::uint64_t reads_before = transaction.reads();
  const ScopeExit rewind([&] { lookup.rewind(); });
  const bool is_found = lookup.next(1) != nullptr;
  spent_on_lookups_ += 1 + (transaction.reads() - reads_before);
  return is_found;
}

bool UncorrelatedSubquery::has_row(Cursor& rows, std::optional<bool>& known) {
  if (!known) known = finds_row(rows);
  return *known;
}

// A NULL on either side makes "not found" unknown, except that nothing is in an empty set.
Datum UncorrelatedSubquery::has_member(Datum value) {
  // Lookups see the tables as they are now, so they need those to stay as they are.
  const bool looks_up = !is_loaded_ && plan_.lookups && run_.may_read_ahead() &&
                        static_cast<double>(spent_on_lookups_) < plan_.lookups->budget;
  if (looks_up) {
    if (value.is_null()) return has_row(*rows_, has_any_row_) ? Datum() : Datum::of_bool(false);
    run_.set_parameter(plan_.lookups->variable, value);
    if (finds_row(*find_value_)) return Datum::of_bool(true);
    return has_row(*find_null_, has_null_) ? Datum() : Datum::of_bool(false);
  }
  const ValueSet& set = is_loaded_ ? *members_ : members();
  if (!value.is_null() && set.contains(value)) return Datum::of_bool(true);
  const bool is_unknown = set.has_null() || (value.is_null() && set.size() > 0);
  return is_unknown ? Datum() : Datum::of_bool(false);
}

void UncorrelatedSubquery::reset() {
  for (const CursorPtr& cursor : {rows_, find_value_, find_null_}) {
    if (cursor) cursor->close();
  }
  is_loaded_ = false;
  failure_ = nullptr;
  members_.reset();
  spent_on_lookups_ = 0;
  has_any_row_ = has_null_ = std::nullopt;
}

}  // namespace quire::qe
