// This file has the Projection of evaluator.h.
#include "qe/expr/evaluator.h"
#include "qe/expr/kernels.h"

namespace quire::qe {

void Projection::add(const Expr& value) {
  values_.push_back(&value);
  storage_.emplace_back();
  result_.columns.emplace_back();
}

void Projection::start(const Batch& input) {
  require_room(values_.size(), input);
  evaluator_.start(input);
  result_.size = input.size;
}

const Batch& Projection::evaluate(const Batch& input) {
  start(input);
  const Selection rows = input.all_rows();
  for (std::size_t i = 0; i < values_.size(); ++i)
    result_.columns[i] = evaluator_.evaluate(*values_[i], rows, storage_[i]);
  return result_;
}

Selection Projection::evaluate_keys(const Batch& input) {
  start(input);
  if (rows_.size() < input.size) rows_.resize(input.size);
  Selection rows = input.all_rows();
  for (std::size_t i = 0; i < values_.size(); ++i) {
    result_.columns[i] = evaluator_.evaluate(*values_[i], rows, storage_[i]);
    rows = without_nulls(result_.columns[i], rows, rows_.data());
  }
  return rows;
}

}  // namespace quire::qe
