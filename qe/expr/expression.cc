// Building expressions and printing them. See evaluate.cc for the rest.
#include "qe/expr/expression.h"

#include <array>
#include <cmath>

#include "base/names.h"
#include "qe/expr/functions.h"
#include "qe/expr/value_set.h"

namespace quire::qe {
namespace {

using Op = Expr::Op;

std::string operand(const Expr& expr) {
  const bool is_atom = expr.op <= Op::Column || expr.op >= Op::Case;
  return is_atom ? describe(expr) : '(' + describe(expr) + ')';
}

std::string subquery(const Expr& expr) {
  return fmt::format("(subquery {})", expr.number.value_or(0) + 1);
}

std::string chain(const Expr& expr) {
  std::string text = operand(expr.args[0]);
  for (std::size_t i = 1; i < expr.args.size(); ++i) {
    text += expr.op == Op::Concatenate ? " || " : fmt::format(" {} ", expr.operators[i - 1]);
    text += operand(expr.args[i]);
  }
  return text;
}

std::string members(const Expr& in) {
  constexpr std::size_t kShown = 8;
  if (in.number) return subquery(in);
  std::vector<std::string> parts;
  for (const Expr& item : std::span(in.args).subspan(1)) parts.push_back(describe(item));
  if (in.values) {
    const std::size_t all = parts.size() + in.values->size();
    ValueSet::Reader reader(*in.values);
    for (Datum value; parts.size() < kShown && reader.next(value);) parts.push_back(quoted(value));
    if (parts.size() < all) parts.push_back(fmt::format("and {} more", all - parts.size()));
    if (in.values->has_null()) parts.emplace_back("NULL");
  }
  return '(' + join(parts) + ')';
}

std::string cases(const Expr& expr) {
  const std::size_t first = expr.op == Op::CaseOf ? 1 : 0;
  std::string text = first == 0 ? "case" : "case " + describe(expr.args[0]);
  for (std::size_t i = first; i + 1 < expr.args.size(); i += 2)
    text += fmt::format(" when {} then {}", describe(expr.args[i]), describe(expr.args[i + 1]));
  return text + " else " + describe(expr.args.back()) + " end";
}

}  // namespace

std::string_view name_of(Aggregation aggregation) {
  constexpr std::array kNames{"count", "sum", "avg", "min", "max"};
  return kNames.at(raw(aggregation));
}

Expr Expr::around(Op op, Expr first, Kind kind) {
  Expr expr{.op = op, .position = first.position, .kind = kind};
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
  return {.op = Op::And, .args = std::move(tests), .kind = Kind::Bool};
}

// A double keeps any 15 digits, unless an exponent makes a large integer of them.
bool Expr::is_plain_literal() const {
  constexpr std::size_t kSafeWithPoint = 16;
  if (op != Op::Constant) return false;
  if (digits.size() <= kSafeWithPoint &&
      digits.find_first_not_of("-.0123456789") == std::string::npos)
    return true;
  const std::optional<Scaled> written = parse_scaled(digits);
  const std::optional<Scaled> kept = digits_of(constant.get());
  return written && kept && is_same_number(*written, *kept);
}

bool Expr::is_word(std::string_view word) const {
  return op == Op::Column && table.empty() && same_name(name, word);
}

bool contains(const Expr& expr, Op op) {
  return expr.op == op ||
         std::ranges::any_of(expr.args, [&](const Expr& arg) { return contains(arg, op); });
}

bool is_same(const Expr& a, const Expr& b) {
  // A call of round() may get its kind from where it is used.
  if (a.op != b.op || (a.kind != b.kind && a.op != Op::Call)) return false;
  if (a.op == Op::Column) return a.column == b.column;
  if (a.op == Op::Constant) return compare(a.constant.get(), b.constant.get()) == 0;
  const bool has_same_list =
      a.values == b.values ||
      (a.values && b.values && !a.number && !b.number && a.values->has_same_constants(*b.values));
  return has_same_list && a.operators == b.operators && a.number == b.number &&
         a.comparison == b.comparison && a.aggregation == b.aggregation &&
         a.is_distinct == b.is_distinct && a.function == b.function && a.declared == b.declared &&
         a.keeps_point == b.keeps_point && std::ranges::equal(a.args, b.args, is_same);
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
  if (expr.op == Op::Column) mix(expr.column);
  if (expr.op == Op::Constant) mix_value(expr.constant.get());
  if (expr.op <= Op::Column && expr.op != Op::Parameter) return hash;
  mix(expr.number.value_or(0));
  if (expr.values && !expr.number) {
    ValueSet::Reader reader(*expr.values);
    for (Datum value; reader.next(value);) mix_value(value);
  }
  for (const Expr& arg : expr.args) mix(hash_of(arg));
  return hash;
}

std::string describe(std::span<const Expr> list, std::string_view separator) {
  std::vector<std::string> parts;
  for (const Expr& item : list)
    parts.push_back(item.op == Op::And || item.op == Op::Or ? operand(item) : describe(item));
  return join(parts, separator);
}

std::string describe(const Expr& expr) {
  const std::vector<Expr>& args = expr.args;
  switch (expr.op) {
    case Op::Constant: return expr.digits.empty() ? quoted(expr.constant.get()) : expr.digits;
    case Op::Parameter: return expr.argument == nullptr ? "?" : quoted(expr.argument->get());
    case Op::Column: return expr.table.empty() ? expr.name : expr.table + '.' + expr.name;
    case Op::Negate: return '-' + operand(args[0]);
    case Op::Arithmetic:
    case Op::Concatenate: return chain(expr);
    case Op::Compare:
      return fmt::format("{} {} {}", operand(args[0]), symbol_of(expr.comparison),
                         operand(args[1]));
    case Op::Between:
      return fmt::format("{} between {} and {}", operand(args[0]), operand(args[1]),
                         operand(args[2]));
    case Op::In: return operand(args[0]) + " in " + members(expr);
    case Op::Like:
      return fmt::format("{} like {}{}", operand(args[0]), operand(args[1]),
                         args.size() > 2 ? " escape " + operand(args[2]) : "");
    case Op::IsNull: return operand(args[0]) + " is null";
    case Op::Not:
      return args[0].op == Op::IsNull ? operand(args[0].args[0]) + " is not null"
                                      : "not " + operand(args[0]);
    case Op::And: return args.empty() ? "true" : describe(args, " and ");
    case Op::Or: return describe(args, " or ");
    case Op::Case:
    case Op::CaseOf: return cases(expr);
    case Op::Cast: return fmt::format("cast({} as {})", describe(args[0]), target_of(expr));
    case Op::Call:
      if (expr.function->name.empty()) return operand(args[0]);
      return expr.function->takes[0] == Function::Takes::Time
                 ? fmt::format("extract({} from {})", expr.function->name, describe(args))
                 : fmt::format("{}({})", expr.function->name, describe(args));
    case Op::Subquery: return subquery(expr);
    case Op::Exists: return "exists " + subquery(expr);
    case Op::Aggregate:
      return fmt::format("{}({}{})", name_of(expr.aggregation), expr.is_distinct ? "distinct " : "",
                         args.empty() ? "*" : describe(args[0]));
  }
  return {};
}

}  // namespace quire::qe
