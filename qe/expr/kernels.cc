#include "qe/expr/kernels.h"

#include <cmath>

#include "qe/functions/functions.h"

namespace quire::qe {
namespace {

using Word = std::uint64_t;  // Unsigned arithmetic wraps round, where signed would be undefined.

// `order` returns a negative number, zero or a positive number for a row.
template <class Order>
Selection select_by_order(Compare comparison, Selection rows, RowNumber* out, const Order& order) {
  return keep_if(rows, out, [&](std::size_t row) { return satisfies(order(row), comparison); });
}

Selection select_integers(const std::int64_t* a, Compare comparison, const std::int64_t* b,
                          Selection rows, RowNumber* out) {
  // All six comparisons are "=" or "<", with the sides exchanged or the outcome reversed.
  if (admits_less(comparison) == admits_greater(comparison)) {
    const bool wanted = admits_equal(comparison);
    return keep_if(rows, out, [=](std::size_t row) { return (a[row] == b[row]) == wanted; });
  }
  const bool wanted = !admits_equal(comparison);
  if (admits_less(comparison) != wanted) std::swap(a, b);
  return keep_if(rows, out, [=](std::size_t row) { return (a[row] < b[row]) == wanted; });
}

// Sets out = step(a, b), and returns how many bits the largest a and the largest b have.
template <class Step>
std::pair<int, int> apply_to_words(const std::int64_t* a, const std::int64_t* b, Selection rows,
                                   std::int64_t* out, const Step& step) {
  // A number differs from its double in just the bits up to its highest, whatever its sign is.
  const auto significant_bits = [](Word number) { return number ^ (number << 1); };
  Word a_bits = 0;
  Word b_bits = 0;
  for_each_row(rows, [&](std::size_t row) {
    const auto x = static_cast<Word>(a[row]);
    const auto y = static_cast<Word>(b[row]);
    a_bits |= significant_bits(x);
    b_bits |= significant_bits(y);
    out[row] = static_cast<std::int64_t>(step(x, y));
  });
  return {std::bit_width(a_bits), std::bit_width(b_bits)};
}

// Decimals are integers with a scale. A sum first brings its terms to the same scale.
bool try_exact(const Vector& a, char op, const Vector& b, Selection rows, const Vector& out) {
  constexpr int kSafeBits = 59;  // A number of that many bits has at most 18 digits.
  const Kind a_kind = a.kinds[rows[0]];
  const Kind b_kind = b.kinds[rows[0]];
  const int scale = scale_of_result(op, a_kind, b_kind);
  int result_bits = 0;
  if (op == '*') {
    const auto [a_bits, b_bits] =
        apply_to_words(a.bits, b.bits, rows, out.bits, [](Word x, Word y) { return x * y; });
    result_bits = a_bits + b_bits;
  } else {
    const auto a_factor = static_cast<Word>(power_of_ten(scale - scale_of(a_kind)));
    const auto b_factor = static_cast<Word>(power_of_ten(scale - scale_of(b_kind)));
    const Word signed_factor = op == '+' ? b_factor : -b_factor;
    const auto [a_bits, b_bits] =
        apply_to_words(a.bits, b.bits, rows, out.bits,
                       [=](Word x, Word y) { return (x * a_factor) + (y * signed_factor); });
    result_bits = 1 + std::max(a_bits + static_cast<int>(std::bit_width(a_factor)),
                               b_bits + static_cast<int>(std::bit_width(b_factor)));
  }
  const Kind kind = std::max(a_kind, b_kind) == Kind::Integer ? a_kind : decimal_kind(scale);
  for_each_row(rows, [kinds = out.kinds, kind](std::size_t row) { kinds[row] = kind; });
  return result_bits <= kSafeBits;
}

// Sets out = step(a, b), and returns true if every result is finite.
template <class Step>
bool apply_to_doubles(const std::int64_t* a, const std::int64_t* b, Selection rows,
                      std::int64_t* out, const Step& step) {
  Word not_finite = 0;
  for_each_row(rows, [&](std::size_t row) {
    const double result = step(std::bit_cast<double>(a[row]), std::bit_cast<double>(b[row]));
    not_finite |= std::bit_cast<Word>(result * 0) << 1;  // Only a finite number gives 0 or -0.
    out[row] = std::bit_cast<std::int64_t>(result);
  });
  return not_finite == 0;
}

// At least one side is a float. The other is first converted, into `out`.
bool try_floats(const Vector& a, char op, const Vector& b, Selection rows, const Vector& out) {
  const auto as_doubles = [&](const Vector& side) {
    if (is_float(side.kinds[rows[0]])) return side.bits;
    for (const std::size_t row : rows)
      out.bits[row] = std::bit_cast<std::int64_t>(side[row].number());
    return out.bits;
  };
  const std::int64_t* x = as_doubles(a);
  const std::int64_t* y = as_doubles(b);
  for_each_row(rows, [kinds = out.kinds](std::size_t row) { kinds[row] = Kind::Double; });
  switch (op) {
    case '+': return apply_to_doubles(x, y, rows, out.bits, std::plus());
    case '-': return apply_to_doubles(x, y, rows, out.bits, std::minus());
    case '*': return apply_to_doubles(x, y, rows, out.bits, std::multiplies());
    default: return apply_to_doubles(x, y, rows, out.bits, std::divides());
  }
}

}  // namespace

Selection select_compared(const Vector& a, Compare comparison, const Vector& b, Selection rows,
                          RowNumber* out) {
  if (rows.empty()) return rows;
  const Kind kind = a.kinds[rows[0]];
  if (is_string(kind) && admits_less(comparison) == admits_greater(comparison)) {
    const bool wanted = admits_equal(comparison);
    return keep_if(rows, out, [&](std::size_t row) {
      return equal_bytes(a.bytes(row), b.bytes(row)) == wanted;
    });
  }
  if (kind == b.kinds[rows[0]] && !is_string(kind) && !is_float(kind))
    return select_integers(a.bits, comparison, b.bits, rows, out);
  return select_by_order(comparison, rows, out,
                         [&](std::size_t row) { return compare(a[row], b[row]); });
}

bool try_arithmetic(const Vector& a, char op, const Vector& b, Selection rows, const Vector& out) {
  if (rows.size() < 2 || !is_number(a.kinds[rows[0]]) || !is_number(b.kinds[rows[0]])) return false;
  if (is_float(a.kinds[rows[0]]) || is_float(b.kinds[rows[0]]))
    return try_floats(a, op, b, rows, out);
  return op != '/' && op != '%' && try_exact(a, op, b, rows, out);
}

}  // namespace quire::qe
