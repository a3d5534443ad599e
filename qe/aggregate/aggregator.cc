#include "qe/aggregate/aggregator.h"

#include "qe/expr/packing.h"

namespace quire::qe {
namespace {

// A Deferred is what one row gives to one call, if that cannot be added to its group at once.
struct Deferred {
  explicit Deferred(Bytes packed) {
    std::array<Datum, 5> values;
    group_values = unpack(packed, values);
    call = static_cast<std::size_t>(values[0].integer());
    value = values[1];
    separator = values[2];
    group_key = values[3].bytes();
    order_key = values[4].bytes();
  }

  std::size_t call;
  Datum value;
  Datum separator;
  Bytes group_key;
  Bytes order_key;
  Bytes group_values;
};

}  // namespace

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
    for (const Expr& argument : call.args) arguments_.add(argument);
  }
}

std::size_t Aggregator::budget() const {
  const bool has_distinct = std::ranges::any_of(calls_, &Expr::is_distinct);
  const bool has_order =
      std::ranges::any_of(calls_, [](const Expr& call) { return !call.orderings.empty(); });
  return run_.options().memory_budget / (1 + (has_distinct ? 1 : 0) + (has_order ? 1 : 0));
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
  if (!expr.is_distinct && expr.aggregation <= Aggregation::Avg && is_exact(expr.args[0].kind)) {
    for (std::size_t row = begin; row < end; ++row) {
      if (!values.is_null(row)) of_row(row).add_exact(values.bits[row]);
    }
    return;
  }
  for (std::size_t row = begin; row < end; ++row) {
    if (values.is_null(row) || (expr.is_distinct && !is_first(call, row))) continue;
    if (expr.orderings.empty()) {
      of_row(row).add(expr, values[row], separator_of(call, row), texts_);
    } else {
      keep_in_order(deferred(call, row));
    }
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

Datum Aggregator::argument(std::size_t call, std::size_t index, std::size_t row) const {
  return arguments_.result().columns[argument_of_[call] + index][row];
}

Datum Aggregator::separator_of(std::size_t call, std::size_t row) const {
  return calls_[call].args.size() > 1 ? argument(call, 1, row) : Datum();
}

void Aggregator::start_key(std::size_t call, std::size_t row, Buffer& key) const {
  key.assign(key_count_ > 0 ? keys_[row] : Bytes());
  key.put<std::uint32_t>(static_cast<std::uint32_t>(call));
}

// Returns what a call is given by that row, packed as the values of Deferred and then the group's.
Bytes Aggregator::deferred(std::size_t call, std::size_t row) {
  start_key(call, row, order_key_);
  std::size_t index = calls_[call].args.size() - calls_[call].orderings.size();
  for (const Ordering ordering : calls_[call].orderings)
    append_sort_key(argument(call, index++, row), order_key_, ordering);
  deferred_.clear();
  pack(std::array{Datum::of_integer(static_cast<std::int64_t>(call)), argument(call, 0, row),
                  separator_of(call, row), Datum::of_blob(key_count_ > 0 ? keys_[row] : Bytes()),
                  Datum::of_blob(order_key_)},
       deferred_);
  pack(keys_.values(), row, deferred_);
  return deferred_;
}

bool Aggregator::is_first(std::size_t call, std::size_t row) {
  if (!seen_) seen_.emplace(run_.disk(), budget());
  start_key(call, row, seen_key_);
  append_sort_key(argument(call, 0, row), seen_key_);
  const DuplicateFilter::Occurrence occurrence = seen_->check(HashedKey(seen_key_));
  if (occurrence == DuplicateFilter::Occurrence::Unknown)
    seen_->defer(seen_key_, deferred(call, row));
  return occurrence == DuplicateFilter::Occurrence::First;
}

void Aggregator::keep_in_order(Bytes packed) {
  if (!ordered_) ordered_.emplace(run_.disk(), budget());
  ordered_->add(Deferred(packed).order_key, packed);
}

void Aggregator::add_deferred(const std::function<Accumulator*(Bytes, Bytes)>& find) {
  const auto add_to_its_group = [&](const Deferred& row) {
    find(row.group_key, row.group_values)[row.call].add(calls_[row.call], row.value, row.separator,
                                                        texts_);
  };
  if (seen_) {
    seen_->finish([&](Bytes packed) {
      const Deferred row(packed);
      calls_[row.call].orderings.empty() ? add_to_its_group(row) : keep_in_order(packed);
    });
  }
  while (ordered_ && ordered_->next()) add_to_its_group(Deferred(ordered_->payload()));
  reset();
}

void Aggregator::append_row(Bytes group_values, const Accumulator* group, BatchBuffer& out) {
  unpack(group_values, std::span(row_).first(key_count_));
  for (std::size_t i = 0; i < calls_.size(); ++i)
    row_[key_count_ + i] = group[i].result({.expr = calls_[i], .evaluator = evaluator_}, texts_);
  out.append(row_);
}

}  // namespace quire::qe
