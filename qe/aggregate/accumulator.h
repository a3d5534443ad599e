// An Accumulator is one aggregate of one group, so far. There may be millions, so it is only three
// words: a count, and two whose meaning follows from the call. If all are zero, it has seen no
// rows.
//
//   sum, avg, if exact     128 bits, so that the order of the rows cannot decide on an overflow
//   sum, avg of floats     the sum, and whether it has overflowed
//   min, max               the value's bits; or where its text lies in `texts`, and its room there
#pragma once

#include <cmath>

#include "qe/expr/functions.h"

namespace quire::qe {

class Accumulator {
 public:
  using Parts = std::array<Datum, 3>;

  void add(const Expr& call, Datum value, Buffer& texts) {
    if (value.is_null()) return;
    if (is_extreme(call.aggregation)) {
      keep_extreme(call, value, texts);
    } else if (is_exact(value.kind())) {
      add_integer(value.integer());
    } else if (is_float(value.kind())) {
      add_float(value.number());
    }
    ++count_;
  }

  // These two do what add() does for count(*), and for a sum of integers or decimals.
  void add_row() { ++count_; }
  void add_exact(std::int64_t units) {
    add_integer(units);
    ++count_;
  }

  // Returns the state as values that can be spilled, and merged later.
  Parts parts(const Expr& call, const Buffer& texts) const {
    return {Datum::of_integer(count_),
            is_extreme(call.aggregation) ? extreme(call, texts) : Datum::of_integer(words_[0]),
            Datum::of_integer(words_[1])};
  }
  void merge(const Expr& call, const Parts& parts, Buffer& texts) {
    if (parts[0].integer() == 0) return;
    if (is_extreme(call.aggregation)) {
      keep_extreme(call, parts[1], texts);
    } else if (sums_floats(call)) {
      add_float(std::bit_cast<double>(parts[1].integer()));
      words_[1] |= parts[2].integer();
    } else {
      add_integer(std::bit_cast<__int128_t>(std::array{parts[1].integer(), parts[2].integer()}));
    }
    count_ += parts[0].integer();
  }

  Datum result(const Call& step, const Buffer& texts) const {
    const Expr& call = step.expr;
    if (call.aggregation == Aggregation::Count) return Datum::of_integer(count_);
    if (count_ == 0 || is_extreme(call.aggregation)) return extreme(call, texts);
    if (is_exact(call.kind)) {
      if (is_decimal(call.kind) ? !units_at(0, {.units = whole()}) : whole() != words_[0])
        step.refuse_overflow();
      return {call.kind, words_[0]};
    }
    if (sums_floats(call) && words_[1] != 0) step.refuse_overflow();
    if (sums_floats(call)) {
      const auto sum = std::bit_cast<double>(words_[0]);
      const bool is_sum = call.aggregation == Aggregation::Sum;
      return Datum::of_double(is_sum ? sum : sum / static_cast<double>(count_));
    }
    const Scaled sum{.units = whole(), .scale = scale_of(call.args[0].kind)};
    if (is_decimal(call.args[0].kind)) return quotient(step, sum, {.units = count_});
    return Datum::of_double(nearest_quotient(sum, {.units = count_}));
  }

 private:
  struct Text {
    std::uint64_t offset;
    std::uint32_t size;
    std::uint32_t room;
  };
  using Words = std::array<std::int64_t, 2>;

  static bool sums_floats(const Expr& call) {
    return !call.args.empty() && is_float(call.args[0].kind);
  }

  __int128_t whole() const {
    return (__int128_t{words_[1]} << 64) | static_cast<std::uint64_t>(words_[0]);
  }
  void add_integer(__int128_t value) {
    const __int128_t sum = whole() + value;
    words_ = {static_cast<std::int64_t>(sum), static_cast<std::int64_t>(sum >> 64)};
  }
  void add_float(double value) {
    const auto before = std::bit_cast<double>(words_[0]);
    words_[0] = std::bit_cast<std::int64_t>(before + value);
    if (std::isinf(before + value) && std::isfinite(before) && std::isfinite(value)) words_[1] = 1;
  }

  Datum extreme(const Expr& call, const Buffer& texts) const {
    if (count_ == 0) return {};
    if (!is_string(call.kind)) return {call.kind, words_[0]};
    const auto text = std::bit_cast<Text>(words_);
    return {call.kind, texts.view().subspan(text.offset, text.size)};
  }
  void keep_extreme(const Expr& call, Datum value, Buffer& texts) {
    const Compare better = call.aggregation == Aggregation::Min ? Compare::Less : Compare::Greater;
    if (count_ > 0 && !satisfies(compare(value, extreme(call, texts)), better)) return;
    if (!is_string(call.kind)) {
      words_[0] = value.integer();
      return;
    }
    auto text = std::bit_cast<Text>(words_);
    text.size = static_cast<std::uint32_t>(value.bytes().size());
    if (text.size > text.room) {
      text.offset = texts.size();
      text.room = std::max(text.size, 2 * text.room);
      texts.extend(text.room);
    }
    copy_bytes(texts.data() + text.offset, value.bytes());
    words_ = std::bit_cast<Words>(text);
  }

  std::int64_t count_ = 0;
  Words words_{};
};

}  // namespace quire::qe
