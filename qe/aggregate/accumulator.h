// An Accumulator is one aggregate of one group, so far. There may be millions, so it is only three
// words: a count, and two whose meaning follows from the call. If all are zero, it has seen no
// rows.
//
//   sum, avg, if exact     128 bits, so that the order of the rows cannot decide on an overflow
//   sum, avg of floats     the sum, and whether it has overflowed
//   variance, stddev       the mean, and the sum of the squared differences from it
//   min, max               the value's bits; or where its text lies in `texts`, and its room there
//   string_agg             where its text lies: | first separator's size u32 | (separator | text)... |
#pragma once

#include "qe/functions/functions.h"

namespace quire::qe {

class Accumulator {
 public:
  using Parts = std::array<Datum, 3>;

  // The value must not be NULL. Only string_agg has a separator.
  void add(const Expr& call, Datum value, Datum separator, Buffer& texts);

  // These two do what add() does for count(*), and for a sum of integers or decimals.
  void add_row() { ++count_; }
  void add_exact(std::int64_t units) {
    add_integer(units);
    ++count_;
  }

  // Returns the state as values that can be spilled.
  Parts parts(const Expr& call, const Buffer& texts) const;
  // Adds the rows of another accumulator, which come after this one's. Its parts must not lie in
  // `texts`.
  void merge(const Expr& call, const Parts& parts, Buffer& texts);

  Datum result(const Call& step, const Buffer& texts) const;

 private:
  struct Text {
    std::uint64_t offset;
    std::uint32_t size;
    std::uint32_t room;
  };
  using Words = std::array<std::int64_t, 2>;

  __int128_t whole() const {
    return (__int128_t{words_[1]} << 64) | static_cast<std::uint64_t>(words_[0]);
  }
  void add_integer(__int128_t value) {
    const __int128_t sum = whole() + value;
    words_ = {static_cast<std::int64_t>(sum), static_cast<std::int64_t>(sum >> 64)};
  }
  void add_float(double value);
  void add_spread(std::int64_t count, double mean, double squares);
  void keep_extreme(const Expr& call, Datum value, Buffer& texts);
  void write_text(std::size_t kept, Bytes more, Buffer& texts);
  void append_text(const Expr& call, Bytes more, Buffer& texts);

  Datum held_value(const Expr& call, const Buffer& texts) const;
  Datum sum_or_mean(const Call& step) const;
  Datum spread(const Call& step) const;

  std::int64_t count_ = 0;
  Words words_{};
};

}  // namespace quire::qe
