#include "sql/binder/correlation.h"

#include "sql/logical/plan.h"
#include "sql/types/exactness.h"

namespace quire::sql {

// A variable of a subquery further out keeps its number.
Expr Correlation::pass_in(Expr value, Arguments& arguments) {
  if (is_constant_or_parameter(value)) return value;
  Expr variable{.op = Op::Variable,
                .kind = value.kind,
                .position = value.position,
                .name = describe(value),
                .declared = declared_type_of(value)};
  const auto known =
      std::ranges::find_if(values, [&](const Expr& other) { return is_same(other, value); });
  const auto index = static_cast<std::size_t>(known - values.begin());
  if (known == values.end()) {
    variables.push_back(value.op == Op::Variable
                            ? value.parameter
                            : arguments.add_variable(value.kind, "").parameter);
    values.push_back(std::move(value));
  }
  variable.parameter = variables[index];
  return variable;
}

Correlation OpenSubqueries::close() {
  Correlation innermost = std::move(open_.back().correlation);
  open_.pop_back();
  return innermost;
}

Expr OpenSubqueries::refer_to(Expr value, std::size_t depth) {
  for (Open& subquery : std::span(open_).subspan(depth)) {
    value = subquery.correlation.pass_in(std::move(value), arguments_);
    ++subquery.references;
  }
  return value;
}

OpenSubqueries::Mark OpenSubqueries::mark() const {
  Mark sizes;
  for (const Open& subquery : open_) sizes.push_back(subquery.correlation.values.size());
  return sizes;
}

// Each step outward puts the values back in place of their variables, and forgets that the
// aggregate has asked for them.
void OpenSubqueries::move_aggregate_outward(Expr& call, const Mark& before) {
  std::size_t owner = depth();
  while (owner > 0 && contains(call, Op::Variable) && !contains(call, Op::Column)) {
    Correlation& correlation = open_[--owner].correlation;
    logical::substitute(call, correlation.variables, correlation.values);
    correlation.values.resize(before[owner]);
    correlation.variables.resize(before[owner]);
  }
  if (owner < depth()) call = refer_to(std::move(call), owner);
}

}  // namespace quire::sql
