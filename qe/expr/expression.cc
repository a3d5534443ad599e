// Building and comparing expressions. describe.cc prints them.
#include "qe/expr/expression.h"

#include <cmath>

#include "qe/expr/value_set.h"

namespace quire::qe {

std::span<const AggregationName> aggregation_names() {
  using enum Aggregation;
  static constexpr auto kNames = std::to_array<AggregationName>({
      {"count", Count},
      {"sum", Sum},
      {"avg", Avg},
      {"min", Min},
      {"max", Max},
      {"string_agg", StringAgg, 2, 2},
      {"group_concat", StringAgg, 1, 2},
      {"stddev", StddevSamp},
      {"stddev_samp", StddevSamp},
      {"stddev_pop", StddevPop},
      {"variance", VarSamp},
      {"var_samp", VarSamp},
      {"var_pop", VarPop},
      {"row_number", RowNumber, 0, 0},
      {"rank", Rank, 0, 0},
      {"dense_rank", DenseRank, 0, 0},
      {"percent_rank", PercentRank, 0, 0},
      {"cume_dist", CumeDist, 0, 0},
      {"ntile", Ntile},
      {"lag", Lag, 1, 3},
      {"lead", Lead, 1, 3},
      {"first_value", FirstValue},
      {"last_value", LastValue},
      {"nth_value", NthValue, 2, 2},
  });
  return kNames;
}

std::string_view name_of(Aggregation aggregation) {
  return std::ranges::find(aggregation_names(), aggregation, &AggregationName::aggregation)->name;
}

// A double keeps any 15 digits, unless an exponent makes a large integer of them.
bool keeps_all_digits(Datum value, std::string_view digits) {
  constexpr std::size_t kSafeWithPoint = 16;
  if (digits.size() <= kSafeWithPoint &&
      digits.find_first_not_of("-.0123456789") == std::string::npos)
    return true;
  const std::optional<Scaled> written = parse_scaled(digits);
  const std::optional<Scaled> kept = digits_of(value);
  return written && kept && is_same_number(*written, *kept);
}

Expr Expr::of(std::size_t column, const Output& output) {
  return {.op = Op::Column,
          .kind = output.kind,
          .column = column,
          .name = output.table.empty() ? output.name : output.table + '.' + output.name};
}

Expr Expr::around(Op op, Expr first, Kind kind) {
  Expr expr{.op = op, .kind = kind, .position = first.position};
  expr.args.push_back(std::move(first));
  return expr;
}

Expr Expr::comparing(Expr left, Compare comparison, Expr right) {
  Expr expr = around(Op::Compare, std::move(left));
  expr.comparison = comparison;
  expr.args.push_back(std::move(right));
  return expr;
}

Expr Expr::all_of(std::vector<Expr> tests) {
  if (tests.size() == 1) return std::move(tests[0]);
  const std::size_t position = tests.empty() ? 0 : tests[0].position;
  return {.op = Op::And, .kind = Kind::Bool, .args = std::move(tests), .position = position};
}

Expr Expr::any_of(std::vector<Expr> tests) {
  if (tests.empty()) return of(Datum::of_bool(false));
  if (tests.size() == 1) return std::move(tests[0]);
  Expr any = all_of(std::move(tests));
  any.op = Op::Or;
  return any;
}

bool contains(const Expr& expr, Op op) {
  return expr.op == op ||
         std::ranges::any_of(expr.args, [&](const Expr& arg) { return contains(arg, op); });
}

bool is_same(const Expr& a, const Expr& b) {
  // A call of round() may get its kind from where it is used.
  if (a.op != b.op || (a.kind != b.kind && a.op != Op::Call)) return false;
  if (a.op == Op::Column) return a.column == b.column;
  if (a.op == Op::Parameter || a.op == Op::Variable) return a.parameter == b.parameter;
  if (a.op == Op::Constant) return compare(a.constant.get(), b.constant.get()) == 0;
  const bool has_same_list = a.list == b.list || (a.list && b.list && *a.list == *b.list);
  return has_same_list && a.operators == b.operators && a.subquery == b.subquery &&
         a.comparison == b.comparison && a.aggregation == b.aggregation &&
         a.is_distinct == b.is_distinct && a.orderings == b.orderings && a.function == b.function &&
         a.declared == b.declared && a.keeps_point == b.keeps_point &&
         std::ranges::equal(a.args, b.args, is_same);
}

std::size_t hash_of(const Expr& expr) {
  constexpr std::size_t kPrime = 0x100000001b3;
  std::size_t hash = raw(expr.op);
  const auto mix = [&](std::size_t part) { hash = (std::rotl(hash, 5) ^ part) * kPrime; };
  const auto mix_value = [&](Datum value) {
    if (is_string(value.kind())) mix(std::hash<std::string_view>()(value.text()));
    if (is_time(value.kind())) mix(static_cast<std::size_t>(value.timestamp()));
    if (is_number(value.kind()) && !std::isnan(value.number()))
      mix(std::hash<double>()(value.number()));
  };
  if (expr.op == Op::Constant) mix_value(expr.constant.get());
  if (expr.op == Op::Parameter || expr.op == Op::Variable) mix(expr.parameter);
  if (expr.op == Op::Column) mix(expr.column);
  if (expr.subquery) mix(*expr.subquery);
  if (expr.list) std::ranges::for_each(expr.list->constants.held(), mix_value);
  for (const Expr& arg : expr.args) mix(hash_of(arg));
  return hash;
}

}  // namespace quire::qe
