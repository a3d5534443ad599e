// Writes expressions as SQL, for `explain` and for error messages.
#include "base/names.h"
#include "qe/expr/value_set.h"
#include "qe/functions/functions.h"

namespace quire::qe {
namespace {

class ExpressionWriter {
 public:
  explicit ExpressionWriter(Parameters parameters) : parameters_(parameters) {}

  std::string text(const Expr& expr) const {
    const std::vector<Expr>& args = expr.args;
    switch (expr.op) {
      case Op::Constant: return expr.digits.empty() ? literal(expr.constant.get()) : expr.digits;
      case Op::Parameter: return expr.name.empty() ? parameter(expr.parameter) : expr.name;
      case Op::Variable:
      case Op::Column: return expr.name;
      case Op::Negate: return spelt(expr, {"-"});
      case Op::Arithmetic:
      case Op::Concatenate: return chain(expr);
      case Op::Compare: return comparison(expr);
      case Op::IsDistinct: return spelt(expr, {"", " is distinct from "});
      case Op::Between: return spelt(expr, {"", " between ", " and "});
      case Op::In: return membership(expr);
      case Op::Like: return spelt(expr, {"", " like ", " escape "});
      case Op::ILike: return spelt(expr, {"", " ilike ", " escape "});
      case Op::IsNull: return spelt(expr, {""}, " is null");
      case Op::Not:
        return args[0].op == Op::IsNull ? spelt(args[0], {""}, " is not null")
                                        : spelt(expr, {"not "});
      case Op::And: return args.empty() ? "true" : list(args, " and ");
      case Op::Or: return list(args, " or ");
      case Op::Case:
      case Op::CaseOf: return cases(expr);
      case Op::Cast: return cast(expr);
      case Op::Call: return call(expr);
      case Op::Subquery:
      case Op::Exists: return subquery(expr);
      case Op::Aggregate: return aggregate(expr);
      case Op::Row: return in_brackets("", args);
      case Op::UnlessError: return in_brackets("unless_error", args);
    }
    return {};
  }

  std::string list(std::span<const Expr> items, std::string_view separator) const {
    std::vector<std::string> parts;
    for (const Expr& item : items)
      parts.push_back(item.op == Op::And || item.op == Op::Or ? operand(item) : text(item));
    return join(parts, separator);
  }

 private:
  std::string operand(const Expr& expr) const {
    const bool is_atom = expr.op <= Op::Column || expr.op >= Op::Case;
    return is_atom ? text(expr) : '(' + text(expr) + ')';
  }

  // Writes each argument after the word in the same place. Expressions may be very deep, so this
  // and the functions below are kept out of the stack frame of text().
  [[gnu::noinline]] std::string spelt(const Expr& expr,
                                      std::initializer_list<std::string_view> words,
                                      std::string_view end = "") const {
    std::string all;
    for (std::size_t i = 0; i < expr.args.size(); ++i)
      all.append(words.begin()[i]).append(operand(expr.args[i]));
    return all.append(end);
  }

  [[gnu::noinline]] std::string in_brackets(std::string_view name,
                                            std::span<const Expr> args) const {
    return std::string(name) + '(' + list(args, ", ") + ')';
  }

  [[gnu::noinline]] std::string comparison(const Expr& expr) const {
    return spelt(expr, {"", ' ' + std::string(symbol_of(expr.comparison)) + ' '});
  }

  [[gnu::noinline]] std::string cast(const Expr& expr) const {
    return fmt::format("cast({} as {})", text(expr.args[0]), target_of(expr));
  }

  [[gnu::noinline]] std::string membership(const Expr& in) const {
    return operand(in.args[0]) + " in " + members(in);
  }

  static std::string literal(Datum value) {
    return is_interval(value.kind()) ? "interval '" + to_text(value) + '\'' : quoted(value);
  }

  std::string parameter(std::uint32_t number) const {
    return number < parameters_.size() ? literal(parameters_[number].get()) : "?";
  }

  [[gnu::noinline]] std::string subquery(const Expr& expr) const {
    return fmt::format(
        "{}(subquery {}{})", expr.op == Op::Exists ? "exists " : "", expr.subquery.value_or(0) + 1,
        expr.op == Op::In || expr.args.empty() ? "" : " of " + list(expr.args, ", "));
  }

  [[gnu::noinline]] std::string aggregate(const Expr& call) const {
    const std::size_t count = call.args.size() - call.orderings.size();
    std::vector<SortKey> order;
    for (const Ordering ordering : call.orderings)
      order.push_back({call.args[count + order.size()], ordering});
    const bool has_star = count == 0 && call.aggregation == Aggregation::Count;
    return fmt::format("{}({}{}{})", name_of(call.aggregation), call.is_distinct ? "distinct " : "",
                       has_star ? "*" : list(std::span(call.args).first(count), ", "),
                       order.empty() ? "" : " order by " + describe(order, parameters_));
  }

  [[gnu::noinline]] std::string chain(const Expr& expr) const {
    std::string all = operand(expr.args[0]);
    for (std::size_t i = 1; i < expr.args.size(); ++i) {
      all += expr.op == Op::Concatenate ? " || " : fmt::format(" {} ", expr.operators[i - 1]);
      all += operand(expr.args[i]);
    }
    return all;
  }

  [[gnu::noinline]] std::string call(const Expr& expr) const {
    const Function& function = *expr.function;
    if (function.name.empty()) return operand(expr.args[0]);
    return function.takes[0] == Function::Takes::TimeOrInterval
               ? fmt::format("extract({} from {})", function.name, list(expr.args, ", "))
               : in_brackets(function.name, expr.args);
  }

  std::string members(const Expr& in) const {
    constexpr std::size_t kShown = 8;
    if (in.subquery) return subquery(in);
    std::vector<std::string> parts;
    for (const Expr& item : std::span(in.args).subspan(1)) parts.push_back(text(item));
    if (in.list) {
      const std::size_t all = parts.size() + in.list->size();
      for (const Datum value : in.list->constants.held()) {
        if (parts.size() < kShown) parts.push_back(quoted(value));
      }
      for (const std::uint32_t number : in.list->parameters) {
        if (parts.size() < kShown) parts.push_back(parameter(number));
      }
      if (parts.size() < all) parts.push_back(fmt::format("and {} more", all - parts.size()));
      if (in.list->constants.has_null()) parts.emplace_back("NULL");
    }
    return '(' + join(parts) + ')';
  }

  [[gnu::noinline]] std::string cases(const Expr& expr) const {
    const std::size_t first = expr.op == Op::CaseOf ? 1 : 0;
    std::string all = first == 0 ? "case" : "case " + text(expr.args[0]);
    for (std::size_t i = first; i + 1 < expr.args.size(); i += 2)
      all += fmt::format(" when {} then {}", text(expr.args[i]), text(expr.args[i + 1]));
    return all + " else " + text(expr.args.back()) + " end";
  }

  Parameters parameters_;
};

}  // namespace

std::string describe(const Expr& expr, Parameters parameters) {
  return ExpressionWriter(parameters).text(expr);
}

std::string describe(std::span<const Expr> list, Parameters parameters,
                     std::string_view separator) {
  return ExpressionWriter(parameters).list(list, separator);
}

std::string describe(std::span<const SortKey> keys, Parameters parameters) {
  std::vector<std::string> parts;
  for (const auto& [value, ordering] : keys) {
    parts.push_back(describe(value, parameters) + (ordering.descending ? " desc" : ""));
    if (ordering.nulls_first == ordering.descending)
      parts.back() += ordering.nulls_first ? " nulls first" : " nulls last";
  }
  return join(parts);
}

}  // namespace quire::qe
