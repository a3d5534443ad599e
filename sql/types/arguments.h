// A plan reads its parameters as it runs, so it can serve again for other values. The binder has to
// look at the first run's values all the same: "day > ?" is given text that must become a date, and
// "? is null or a = ?" can use an index only if the first one is not NULL.
//
// Arguments has those values, and notes down in ParameterRules whatever the binder did with them.
#pragma once

#include "qe/expr/evaluator.h"
#include "qe/run.h"
#include "sql/logical/columns.h"

namespace quire::sql {

// ParameterRules say how a run's parameters are set, and which values a plan was compiled for.
struct ParameterRules {
  struct Rule {
    Kind kind = Kind::Null;
    // A derived parameter is worked out from those before it. The statement's own have no formula.
    std::optional<Expr> formula = {};
    std::optional<OwnedDatum> only_value = {};  // The plan is right for no other value.
    bool is_row_count = false;                  // The value must not be negative.
    bool is_variable = false;                   // It gets its values as the plan runs.
  };

  // Sets the run's parameters. Returns false if the plan does not suit these values.
  bool assign(Datums given, qe::Run& run, qe::Evaluator& evaluator) const;

  std::vector<Rule> rules;
};

class Arguments : Immovable {
 public:
  // If `may_derive` is false, derive() also freezes its new parameter as a constant.
  Arguments(qe::Run& run, Datums given, bool may_derive);

  qe::Parameters values() const { return run_.parameters(); }
  Datum value_of(const Expr& given) const { return value_in_run(given, values()); }
  // Works out an expression that reads no column. The result lasts until the next call.
  Datum evaluate(const Expr& expr) { return evaluator_.value_of(expr); }
  bool can_evaluate(const Expr& expr);

  // Returns true if some parameter is a list. A plan for such values serves only once.
  bool has_list() const { return has_list_; }
  // Returns null if the program has no such function.
  const qe::DefinedFunction* find_function(std::string_view name, std::size_t arguments) const {
    return qe::find_defined(run_.newest_function(), name, arguments);
  }

  // Makes a Parameter the Constant that it is in this run, and so ties the plan to that value.
  void freeze_as_constant(Expr& expr);
  // Replaces an expression of parameters and constants with a new parameter, which each run works
  // out once.
  void derive(Expr& expr);
  bool may_derive() const { return may_derive_; }
  void require_row_count(const Expr& parameter) { rule_of(parameter).is_row_count = true; }

  // Returns the parameter for current_date or current_timestamp. A run has one such moment.
  Expr clock(rbf::Default which);
  // Returns a new Variable. An explanation shows it by the name.
  Expr add_variable(Kind kind, std::string name);

  ParameterRules take_rules() { return std::move(rules_); }

 private:
  ParameterRules::Rule& rule_of(const Expr& parameter) { return rules_.rules[parameter.parameter]; }
  Expr add(ParameterRules::Rule rule, Datum value);

  qe::Run& run_;
  qe::Evaluator evaluator_;
  ParameterRules rules_;
  bool may_derive_;
  bool has_list_;
  std::optional<Expr> now_;
  std::optional<Expr> today_;
};

}  // namespace quire::sql
