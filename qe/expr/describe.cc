// Writes expressions as SQL, for `explain` and for error messages.
#include "base/names.h"
#include "qe/expr/functions.h"
#include "qe/expr/value_set.h"

namespace quire::qe {
namespace {

class ExpressionWriter {
 public:
  explicit ExpressionWriter(Parameters parameters) : parameters_(parameters) {}

  std::string text(const Expr& expr) const {
    const std::vector<Expr>& args = expr.args;
    switch (expr.op) {
      case Op::Constant: return expr.digits.empty() ? quoted(expr.constant.get()) : expr.digits;
      case Op::Parameter: return expr.name.empty() ? parameter(expr.parameter) : expr.name;
      case Op::Column: return expr.name;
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
      case Op::And: return args.empty() ? "true" : list(args, " and ");
      case Op::Or: return list(args, " or ");
      case Op::Case:
      case Op::CaseOf: return cases(expr);
      case Op::Cast: return fmt::format("cast({} as {})", text(args[0]), target_of(expr));
      case Op::Call: return call(expr);
      case Op::Subquery: return subquery(expr);
      case Op::Exists: return "exists " + subquery(expr);
      case Op::Aggregate:
        return fmt::format("{}({}{})", name_of(expr.aggregation),
                           expr.is_distinct ? "distinct " : "", args.empty() ? "*" : text(args[0]));
      case Op::UnlessError: return "unless_error(" + list(args, "") + ')';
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

  std::string parameter(std::uint32_t number) const {
    return number < parameters_.size() ? quoted(parameters_[number].get()) : "?";
  }

  static std::string subquery(const Expr& expr) {
    return fmt::format("(subquery {})", expr.subquery.value_or(0) + 1);
  }

  std::string chain(const Expr& expr) const {
    std::string all = operand(expr.args[0]);
    for (std::size_t i = 1; i < expr.args.size(); ++i) {
      all += expr.op == Op::Concatenate ? " || " : fmt::format(" {} ", expr.operators[i - 1]);
      all += operand(expr.args[i]);
    }
    return all;
  }

  std::string call(const Expr& expr) const {
    const Function& function = *expr.function;
    if (function.name.empty()) return operand(expr.args[0]);
    return function.takes[0] == Function::Takes::Time
               ? fmt::format("extract({} from {})", function.name, list(expr.args, ", "))
               : fmt::format("{}({})", function.name, list(expr.args, ", "));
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

  std::string cases(const Expr& expr) const {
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
