// The table of functions, and its section for those that choose among their arguments.
#include "qe/functions/functions.h"

#include "base/names.h"

namespace quire::qe {
namespace {

Datum nullif(const Call& /*call*/, Datums args) {
  return compare(args[0], args[1]) == 0 ? Datum() : args[0];
}

template <Compare Better>
Datum best_of(const Call& /*call*/, Datums args) {
  Datum best;
  for (const Datum value : args) {
    if (best.is_null() || (!value.is_null() && satisfies(compare(value, best), Better)))
      best = value;
  }
  return best;
}

// greatest() and least() skip NULLs, as in PostgreSQL. max() and min() of several arguments do not,
// as in SQLite.
std::span<const Function> choosing_functions() {
  using enum Function::Takes;
  using enum Function::Gives::Rule;
  using enum Function::Nulls;
  constexpr std::array kAlike{Alike, Alike, Alike};
  static constexpr auto kRows = std::to_array<Function>({
      {"coalesce", 1, SIZE_MAX, kAlike, AsFirst, nullptr, AreSkipped},
      {"greatest", 1, SIZE_MAX, kAlike, AsFirst, best_of<Compare::Greater>, ArePassed},
      {"ifnull", 2, 2, kAlike, AsFirst, nullptr, AreSkipped},
      {"least", 1, SIZE_MAX, kAlike, AsFirst, best_of<Compare::Less>, ArePassed},
      {"max", 2, SIZE_MAX, kAlike, AsFirst, best_of<Compare::Greater>},
      {"min", 2, SIZE_MAX, kAlike, AsFirst, best_of<Compare::Less>},
      {"nullif", 2, 2, {Comparable, Comparable}, AsFirst, nullif, ArePassed},
  });
  return kRows;
}

}  // namespace

std::span<const Function> functions() {
  static const std::vector<Function> kTable = [] {
    std::vector<Function> rows;
    for (const auto section : {choosing_functions, math_functions, text_functions, time_functions})
      std::ranges::copy(section(), std::back_inserter(rows));
    return rows;
  }();
  return kTable;
}

const Function* find_function(std::string_view name, std::span<const Function> rows) {
  const auto found =
      std::ranges::find_if(rows, [&](const Function& row) { return same_name(row.name, name); });
  return found == rows.end() ? nullptr : &*found;
}

bool is_volatile(const Expr& expr) {
  return (expr.op == Op::Call && expr.function->results == Function::Results::Vary) ||
         std::ranges::any_of(expr.args, is_volatile);
}

}  // namespace quire::qe
