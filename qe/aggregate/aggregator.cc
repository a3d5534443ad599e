#include "qe/aggregate/aggregator.h"

#include "qe/expr/packing.h"

namespace quire::qe {

Aggregator::Aggregator(Run& run, std::span<const Expr> group_keys, std::span<const Expr> calls)
    : run_(run),
      calls_(calls),
      key_count_(group_keys.size()),
      keys_(run, group_keys),
      arguments_(run),
      evaluator_(run),
      row_(group_keys.size() + calls.size()) {
  for (const Expr& call : calls) {
    argument_of_.push_back(arguments_.result().columns.size());
    if (!call.args.empty()) arguments_.add(call.args[0]);
  }
}

std::size_t Aggregator::budget() const {
  return run_.options().memory_budget / (std::ranges::any_of(calls_, &Expr::is_distinct) ? 2 : 1);
}

const Batch* Aggregator::read(Cursor& input, std::size_t wanted) {
  return input.next(wanted, [&](const Batch& batch) {
    if (key_count_ > 0) keys_.encode_for_sorting(batch);
    arguments_.evaluate(batch);
  });
}

// The commonest calls have loops of their own, which test no type.
template <class AccumulatorOf>
void Aggregator::add(std::size_t call, std::size_t begin, std::size_t end,
                     const AccumulatorOf& of_row) {
  const Expr& expr = calls_[call];
  if (expr.args.empty()) {
    for (std::size_t row = begin; row < end; ++row) of_row(row).add_row();
    return;
  }
  const Vector values = arguments_.result().columns[argument_of_[call]];
  if (!expr.is_distinct && !is_extreme(expr.aggregation) && is_exact(expr.args[0].kind)) {
    for (std::size_t row = begin; row < end; ++row) {
      if (!values.is_null(row)) of_row(row).add_exact(values.bits[row]);
    }
    return;
  }
  for (std::size_t row = begin; row < end; ++row) {
    if (!expr.is_distinct || is_first(call, values[row], row))
      of_row(row).add(expr, values[row], texts_);
  }
}

void Aggregator::add_to_group(std::size_t begin, std::size_t end, Accumulator* group) {
  for (std::size_t call = 0; call < calls_.size(); ++call) {
    Accumulator local = group[call];  // The compiler can keep a local copy in registers.
    add(call, begin, end, [&](std::size_t /*row*/) -> Accumulator& { return local; });
    group[call] = local;
  }
}

void Aggregator::add_to_groups(std::span<Accumulator* const> groups) {
  for (std::size_t call = 0; call < calls_.size(); ++call)
    add(call, 0, groups.size(), [=](std::size_t row) -> Accumulator& { return groups[row][call]; });
}

bool Aggregator::is_first(std::size_t call, Datum value, std::size_t row) {
  if (value.is_null()) return false;
  if (!seen_) seen_.emplace(run_.disk(), budget());
  const Bytes group_key = key_count_ > 0 ? keys_[row] : Bytes();
  seen_key_.assign(group_key);
  seen_key_.put<std::uint32_t>(static_cast<std::uint32_t>(call));
  append_sort_key(value, seen_key_);
  const DuplicateFilter::Occurrence occurrence = seen_->check(HashedKey(seen_key_));
  if (occurrence == DuplicateFilter::Occurrence::Unknown) {
    deferred_.clear();
    pack(std::array{Datum::of_integer(static_cast<std::int64_t>(call)), value,
                    Datum::of_blob(group_key)},
         deferred_);
    pack(keys_.values(), row, deferred_);
    seen_->defer(seen_key_, deferred_);
  }
  return occurrence == DuplicateFilter::Occurrence::First;
}

void Aggregator::finish_distinct(const std::function<Accumulator*(Bytes, Bytes)>& find) {
  if (!seen_) return;
  seen_->finish([&](Bytes payload) {
    std::array<Datum, 3> parts;
    const Bytes group_values = unpack(payload, parts);
    const auto& [number, value, key] = parts;
    const auto call = static_cast<std::size_t>(number.integer());
    find(key.bytes(), group_values)[call].add(calls_[call], value, texts_);
  });
  seen_.reset();
}

void Aggregator::append_row(Bytes group_values, const Accumulator* group, BatchBuffer& out) {
  unpack(group_values, std::span(row_).first(key_count_));
  for (std::size_t i = 0; i < calls_.size(); ++i)
    row_[key_count_ + i] = group[i].result({.expr = calls_[i], .evaluator = evaluator_}, texts_);
  out.append(row_);
}

}  // namespace quire::qe
