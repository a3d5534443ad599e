#include "qe/aggregate/accumulator.h"

#include <cmath>

namespace quire::qe {
namespace {

constexpr std::size_t kSeparatorSize = sizeof(std::uint32_t);

bool sums_floats(const Expr& call) { return !call.args.empty() && is_float(call.args[0].kind); }
bool holds_value(const Expr& call) {
  return is_extreme(call.aggregation) || call.aggregation == Aggregation::StringAgg;
}
bool measures_spread(const Expr& call) { return call.aggregation >= Aggregation::StddevSamp; }
double double_in(std::int64_t word) { return std::bit_cast<double>(word); }

}  // namespace

void Accumulator::add(const Expr& call, Datum value, Datum separator, Buffer& texts) {
  if (is_extreme(call.aggregation)) {
    keep_extreme(call, value, texts);
  } else if (call.aggregation == Aggregation::StringAgg) {
    const auto size = static_cast<std::uint32_t>(separator.bytes().size());
    if (count_ == 0) append_text(call, std::as_bytes(std::span(&size, 1)), texts);
    append_text(call, separator.bytes(), texts);
    append_text(call, value.bytes(), texts);
  } else if (measures_spread(call)) {
    add_spread(1, value.number(), 0);
  } else if (is_float(value.kind())) {
    add_float(value.number());
  } else if (call.aggregation != Aggregation::Count) {
    add_integer(value.integer());
  }
  ++count_;
}

Accumulator::Parts Accumulator::parts(const Expr& call, const Buffer& texts) const {
  return {Datum::of_integer(count_),
          holds_value(call) ? held_value(call, texts) : Datum::of_integer(words_[0]),
          Datum::of_integer(words_[1])};
}

void Accumulator::merge(const Expr& call, const Parts& parts, Buffer& texts) {
  if (parts[0].integer() == 0) return;
  if (is_extreme(call.aggregation)) {
    keep_extreme(call, parts[1], texts);
  } else if (call.aggregation == Aggregation::StringAgg) {
    append_text(call, parts[1].bytes().subspan(count_ == 0 ? 0 : kSeparatorSize), texts);
  } else if (measures_spread(call)) {
    add_spread(parts[0].integer(), double_in(parts[1].integer()), double_in(parts[2].integer()));
  } else if (sums_floats(call)) {
    add_float(double_in(parts[1].integer()));
    words_[1] |= parts[2].integer();
  } else {
    add_integer(std::bit_cast<__int128_t>(std::array{parts[1].integer(), parts[2].integer()}));
  }
  count_ += parts[0].integer();
}

void Accumulator::add_float(double value) {
  const double before = double_in(words_[0]);
  words_[0] = std::bit_cast<std::int64_t>(before + value);
  if (std::isinf(before + value) && std::isfinite(before) && std::isfinite(value)) words_[1] = 1;
}

// This is Welford's method, as Chan extended it to many values at once. Unlike the formula with a
// sum of squares, it loses no digits when the values are large and close together.
void Accumulator::add_spread(std::int64_t count, double mean, double squares) {
  const double distance = mean - double_in(words_[0]);
  const double shift =
      distance * (static_cast<double>(count) / static_cast<double>(count_ + count));
  words_ = std::bit_cast<Words>(std::array{
      double_in(words_[0]) + shift,
      double_in(words_[1]) + squares + (static_cast<double>(count_) * distance * shift)});
}

void Accumulator::keep_extreme(const Expr& call, Datum value, Buffer& texts) {
  const Compare better = call.aggregation == Aggregation::Min ? Compare::Less : Compare::Greater;
  if (count_ > 0 && !satisfies(compare(value, held_value(call, texts)), better)) return;
  if (is_string(call.kind)) {
    write_text(0, value.bytes(), texts);
  } else {
    words_[0] = value.integer();
  }
}

// Replaces what follows the first `kept` bytes of the text. One that outgrows its room moves to the
// end of `texts`, unless it is there already.
void Accumulator::write_text(std::size_t kept, Bytes more, Buffer& texts) {
  auto text = std::bit_cast<Text>(words_);
  text.size = static_cast<std::uint32_t>(kept + more.size());
  if (text.size > text.room && text.offset + text.room == texts.size()) {
    texts.extend(text.size - std::exchange(text.room, text.size));
  } else if (text.size > text.room) {
    const std::size_t before = std::exchange(text.offset, texts.size());
    text.room = std::max(text.size, 2 * text.room);
    std::byte* const moved = texts.extend(text.room);
    copy_bytes(moved, texts.view().subspan(before, kept));
  }
  copy_bytes(texts.data() + text.offset + kept, more);
  words_ = std::bit_cast<Words>(text);
}

void Accumulator::append_text(const Expr& call, Bytes more, Buffer& texts) {
  const std::size_t size = std::bit_cast<Text>(words_).size;
  if (size + more.size() > rbf::kMaxRowBytes)
    fail_at(call.position, ErrorCode::Limit, "{} is longer than the limit of 64 MiB",
            describe(call));
  write_text(size, more, texts);
}

Datum Accumulator::held_value(const Expr& call, const Buffer& texts) const {
  if (count_ == 0) return {};
  if (!is_string(call.kind)) return {call.kind, words_[0]};
  const auto text = std::bit_cast<Text>(words_);
  return {call.kind, texts.view().subspan(text.offset, text.size)};
}

Datum Accumulator::sum_or_mean(const Call& step) const {
  const Expr& call = step.expr;
  const bool is_sum = call.aggregation == Aggregation::Sum;
  if (sums_floats(call)) {
    if (words_[1] != 0) step.refuse_overflow();
    return Datum::of_double(double_in(words_[0]) / static_cast<double>(is_sum ? 1 : count_));
  }
  if (is_sum) {
    if (is_decimal(call.kind) ? !units_at(0, {.units = whole()}) : whole() != words_[0])
      step.refuse_overflow();
    return {call.kind, words_[0]};
  }
  if (is_interval(call.kind)) return {call.kind, static_cast<std::int64_t>(whole() / count_)};
  const Scaled sum{.units = whole(), .scale = scale_of(call.args[0].kind)};
  if (is_decimal(call.args[0].kind)) return quotient(step, sum, {.units = count_});
  return Datum::of_double(nearest_quotient(sum, {.units = count_}));
}

Datum Accumulator::spread(const Call& step) const {
  using enum Aggregation;
  const Aggregation which = step.expr.aggregation;
  const std::int64_t divisor = count_ - (which == StddevSamp || which == VarSamp ? 1 : 0);
  if (divisor == 0) return {};
  const double variance = double_in(words_[1]) / static_cast<double>(divisor);
  if (std::isinf(variance) && std::isfinite(double_in(words_[0]))) step.refuse_overflow();
  return Datum::of_double(which == VarSamp || which == VarPop ? variance : std::sqrt(variance));
}

Datum Accumulator::result(const Call& step, const Buffer& texts) const {
  const Expr& call = step.expr;
  if (call.aggregation == Aggregation::Count) return Datum::of_integer(count_);
  if (count_ == 0 || is_extreme(call.aggregation)) return held_value(call, texts);
  if (call.aggregation == Aggregation::StringAgg) {
    const Bytes all = held_value(call, texts).bytes();
    return {Kind::Text, all.subspan(kSeparatorSize + load<std::uint32_t>(all.data()))};
  }
  return measures_spread(call) ? spread(step) : sum_or_mean(step);
}

}  // namespace quire::qe
