// Binding expressions. What holds an Expr on the stack is kept out of the recursion, which is deep.
#include "qe/expr/value_set.h"
#include "sql/binder/binder.h"
#include "sql/binder/exactness.h"
#include "sql/parser/parser.h"

namespace quire::sql {
namespace {

using Op = Expr::Op;

// In "0.1 between lo and hi" the literal may mean one thing to lo, and another to hi. So each gets
// a comparison, and a copy, of its own. An index wants them apart too.
[[gnu::noinline]] void separate_comparisons(Expr& expr) {
  std::vector<Expr> tests;
  for (std::size_t i = 1; i < expr.args.size(); ++i) {
    const Compare bound = i == 1 ? Compare::GreaterEqual : Compare::LessEqual;
    tests.push_back(Expr::comparing(expr.args[0], expr.op == Op::In ? Compare::Equal : bound,
                                    std::move(expr.args[i])));
  }
  expr.op = expr.op == Op::In ? Op::Or : Op::And;
  expr.args = std::move(tests);
}

[[gnu::noinline]] void bind_column(Expr& expr, const Scope& scope) {
  Expr value = scope.get(expr).value;
  value.position = expr.position;
  if (value.op == Op::Column) std::tie(value.table, value.name) = std::tie(expr.table, expr.name);
  expr = std::move(value);
}

// The parser has packed them.
template <class Visit>
void for_each_literal(Bytes packed, const Visit& visit) {
  while (!packed.empty()) {
    std::array<Datum, 2> pair;
    packed = qe::unpack(packed, pair);
    Expr literal = Expr::of(pair[0]);
    literal.position = static_cast<std::size_t>(pair[1].integer());
    visit(literal, pair[0]);
  }
}

// "a = 1 or a = 2" becomes "a in (1, 2)".
[[gnu::noinline]] void make_list(Expr& any) {
  std::vector<Datum> values;
  for (const Expr& test : any.args) {
    if (test.op != Op::Compare || test.comparison != Compare::Equal ||
        test.args[1].op != Op::Constant || !is_same(test.args[0], any.args[0].args[0]))
      return;
    values.push_back(test.args[1].constant.get());
  }
  Expr in = Expr::around(Op::In, any.args[0].args[0]);
  in.values = std::make_shared<qe::ValueSet>(std::move(values));
  any = std::move(in);
}

}  // namespace

// The items that are given go into a set.
void Binder::bind_list(Expr& in) {
  const OwnedDatum literals = std::exchange(in.constant, {});
  if (is_given(in.args[0])) {
    for_each_literal(literals.get().bytes(),
                     [&](const Expr& literal, Datum /*value*/) { in.args.push_back(literal); });
    return;
  }
  std::vector<Datum> values;
  for_each_literal(literals.get().bytes(), [&](Expr& literal, Datum value) {
    make_comparable(in.args[0], literal, arguments_);
    values.push_back(is_string(literal.kind) ? value : literal.constant.get());
  });
  for (Expr& item : std::span(in.args).subspan(1)) {
    make_comparable(in.args[0], item, arguments_);
    arguments_.settle(item);
    if (is_given(item)) values.push_back(item.constant.get());
  }
  in.values = std::make_shared<qe::ValueSet>(std::move(values));
  std::erase_if(in.args, is_given);
}

void Binder::bind_subquery(Expr& expr, const Scope& scope) {
  const std::size_t guards = std::exchange(guards_, 0);
  Selection selection = bind(std::move(unbound_[expr.number.value_or(0)]), &scope);
  guards_ = guards;
  if (expr.op != Op::Exists && selection.values.size() != 1)
    fail_at(expr.position, ErrorCode::Invalid, "this subquery has {} columns, where one is needed",
            selection.values.size());

  Expr value{.op = Op::Subquery,
             .position = expr.position,
             .number = expr.number,
             .kind = selection.outputs[0].kind};
  if (expr.op == Op::In) make_comparable(expr.args[0], value, arguments_);
  expr.kind = expr.op == Op::Subquery ? value.kind : Kind::Bool;
  if (expr.op == Op::Subquery && expr.kind == Kind::Double)
    expr.declared = declared_type_of(selection.values[0]);
  expr.values = value.values = std::make_shared<qe::ValueSet>();
  value.op = expr.op;
  subqueries_.push_back({.use = std::move(value), .selection = std::move(selection)});
}

void Binder::bind_value(Expr& expr, const Scope& scope) {
  if (expr.op == Op::Column) {
    const std::optional<rbf::Default> clock = clock_named(expr);
    if (clock && scope.find(expr) == nullptr) {
      arguments_.bind_to_clock(expr, *clock);
    } else {
      bind_column(expr, scope);
    }
    return;
  }
  if (expr.op == Op::Aggregate && !expr.args.empty()) drop_quantifier(expr.args[0], scope);
  const std::size_t guard =
      expr.op == Op::Case || expr.op == Op::CaseOf || expr.op == Op::Call ? 1 : 0;
  guards_ += guard;
  for (Expr& arg : expr.args) bind_value(arg, scope);
  guards_ -= guard;

  if (expr.op == Op::Parameter) {
    expr.argument = &arguments_.values[expr.number.value_or(0)];
  } else if (expr.number) {
    bind_subquery(expr, scope);
    return;
  }
  if (expr.op == Op::In) bind_list(expr);
  if (((expr.op == Op::Between || expr.op == Op::In) && is_given(expr.args[0])) ||
      (expr.op == Op::Between && expr.args[0].op == Op::Column)) {
    separate_comparisons(expr);
    for (Expr& test : expr.args) {
      check_types(test, arguments_);
      fold(test, arguments_);
    }
  }
  check_types(expr, arguments_);
  try {
    fold(expr, arguments_);
  } catch (const Error&) {
    if (guards_ == 0) throw;  // Otherwise it fails when it is needed.
  }
}

void Binder::bind_clause(std::optional<Expr> clause, const Scope& scope, std::vector<Expr>& tests) {
  if (!clause) return;
  bind_value(*clause, scope);
  refuse_aggregates(*clause);
  split_tests(std::move(*clause), tests);
}

void split_tests(Expr test, std::vector<Expr>& tests) {
  const auto always = [](bool passes) {
    return [=](const Expr& part) {
      return part.op == Op::Constant && part.constant.get().is_true() == passes;
    };
  };
  require(test, test.kind == Kind::Bool, "true or false");
  if (test.op == Op::Or) {
    if (std::ranges::any_of(test.args, always(true))) return;
    std::erase_if(test.args, always(false));
    if (test.args.size() > 1) make_list(test);
  }
  if (test.op == Op::And || (test.op == Op::Or && test.args.size() == 1)) {
    for (Expr& part : test.args) split_tests(std::move(part), tests);
  } else if (!always(true)(test)) {
    tests.push_back(std::move(test));
  }
}

void refuse_aggregates(const Expr& expr) {
  walk(expr, [](const Expr& node) {
    if (node.op == Op::Aggregate)
      fail_at(node.position, ErrorCode::Invalid, "{} is not allowed here", describe(node));
    return true;
  });
}

bool drop_quantifier(Expr& expr, const Scope& scope) {
  Expr* first = &expr;
  while (!first->args.empty() && !first->args[0].may_be_keyword) first = first->args.data();
  Expr& chain = *first;
  if (chain.args.empty() || scope.find(chain.args[0]) != nullptr) return false;
  if (chain.operators[0] == '-') chain.args[1] = Expr::around(Op::Negate, std::move(chain.args[1]));
  chain.args.erase(chain.args.begin());
  chain.operators.erase(0, 1);
  if (chain.args.size() == 1) chain = Expr(std::move(chain.args[0]));
  return true;
}

}  // namespace quire::sql
