#include "sql/types/arguments.h"

namespace quire::sql {
namespace {

// The values have one kind. This tells -0.0 from 0.0, as compare() does not.
bool is_identical(Datum a, Datum b) {
  return is_string(a.kind()) ? equal_bytes(a.bytes(), b.bytes()) : a.integer() == b.integer();
}

}  // namespace

bool ParameterRules::assign(Datums given, qe::Run& run, qe::Evaluator& evaluator) const {
  for (std::size_t i = 0; i < rules.size(); ++i) {
    const Rule& rule = rules[i];
    Datum value = i < given.size() ? given[i] : Datum();
    try {
      if (rule.formula) value = evaluator.value_of(*rule.formula);
    } catch (const Error&) {
      return false;  // Compiling it anew tells whether this is an error.
    }
    if (!rule.is_variable &&
        (value.kind() != rule.kind || (rule.is_row_count && value.integer() < 0) ||
         (rule.only_value && !value.is_null() && !is_identical(value, rule.only_value->get()))))
      return false;
    run.set_parameter(i, value);
  }
  return true;
}

Arguments::Arguments(qe::Run& run, Datums given, bool may_derive)
    : run_(run),
      evaluator_(run),
      may_derive_(may_derive),
      has_list_(std::ranges::count(given, Kind::List, &Datum::kind) > 0) {
  for (const Datum value : given) add({.kind = value.kind()}, value);
}

Expr Arguments::add(ParameterRules::Rule rule, Datum value) {
  const auto number = static_cast<std::uint32_t>(rules_.rules.size());
  const OwnedDatum copy = value;  // The value may lie in another parameter, which may now move.
  run_.set_parameter(number, copy.get());
  const Kind kind = rules_.rules.emplace_back(std::move(rule)).kind;
  return {.op = Op::Parameter, .kind = kind, .parameter = number};
}

bool Arguments::can_evaluate(const Expr& expr) {
  try {
    evaluate(expr);
    return true;
  } catch (const Error&) {
    return false;
  }
}

void Arguments::freeze_as_constant(Expr& expr) {
  if (expr.op != Op::Parameter) return;
  expr.constant = value_of(expr);
  rule_of(expr).only_value = expr.constant;
  expr.op = Op::Constant;
}

void Arguments::derive(Expr& expr) {
  const Datum value = evaluate(expr);
  expr.parameter = add({.kind = value.kind(), .formula = expr}, value).parameter;
  expr.op = Op::Parameter;
  expr.args.clear();
  if (!may_derive_) freeze_as_constant(expr);
}

Expr Arguments::clock(rbf::Default which) {
  const auto add_formula = [&](Expr formula) {
    const Datum value = evaluate(formula);
    return add({.kind = value.kind(), .formula = std::move(formula)}, value);
  };
  if (!now_)
    now_ = add_formula(
        {.op = Op::Call, .kind = Kind::Timestamp, .function = qe::find_function("now")});
  if (which == rbf::Default::CurrentTimestamp) return *now_;
  if (!today_) today_ = add_formula(Expr::around(Op::Cast, *now_, Kind::Date));
  return *today_;
}

Expr Arguments::add_variable(Kind kind, std::string name) {
  Expr variable = add({.kind = kind, .is_variable = true}, Datum());
  variable.op = Op::Variable;
  variable.name = std::move(name);
  return variable;
}

}  // namespace quire::sql
