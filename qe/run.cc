#include "qe/run.h"

#include "qe/expr/value_set.h"

namespace quire::qe {

Run::Run(rm::Session& session, RunOptions options)
    : session_(session), options_(options), may_read_ahead_(session.transaction().is_snapshot()) {}

Run::~Run() = default;

rm::Table& Run::open(const rm::TableDefPtr& table) {
  const std::shared_ptr<rm::Table>& opened = session_.table(table);
  if (std::ranges::find(tables_, opened) == tables_.end()) tables_.push_back(opened);
  return *opened;
}

const ValueSet& Run::set_of(const Expr& in) {
  const InList& list = *in.list;
  if (list.parameters.empty()) return list.constants;
  std::unique_ptr<ValueSet>& set = lists_[in.list];
  if (!set) {
    std::vector<Datum> values(list.constants.held().begin(), list.constants.held().end());
    if (list.constants.has_null()) values.emplace_back();
    for (const std::uint32_t number : list.parameters) values.push_back(parameters_[number].get());
    set = std::make_unique<ValueSet>(std::move(values));
  }
  return *set;
}

void Run::add_subquery(std::uint32_t number, std::unique_ptr<SubqueryState> state) {
  if (number >= subqueries_.size()) subqueries_.resize(number + 1);
  subqueries_[number] = std::move(state);
}

void Run::reset() {
  for (const std::unique_ptr<SubqueryState>& subquery : subqueries_) {
    if (subquery) subquery->reset();
  }
  if (!lists_.empty()) lists_.clear();
  rows_changed_ = 0;
}

}  // namespace quire::qe
