// Binding expressions. What holds an Expr on the stack is kept out of the recursion, which is deep.
#include "qe/expr/packing.h"
#include "qe/expr/value_set.h"
#include "sql/binder/exactness.h"
#include "sql/binder/select_binder.h"
#include "sql/parser/parser.h"

namespace quire::sql {
namespace {

// Copies what needs no binding.
void copy_operation(const ParsedExpr& parsed, Expr& expr) {
  expr.op = parsed.op;
  expr.position = parsed.position;
  if (parsed.op == Op::Constant) {
    expr.constant = parsed.constant;
    expr.digits = parsed.digits;
  } else if (parsed.op == Op::Parameter) {
    expr.parameter = parsed.number.value_or(0);
  } else {
    expr.subquery = parsed.number;
    expr.operators = parsed.operators;
    expr.comparison = parsed.comparison;
    expr.aggregation = parsed.aggregation;
    expr.is_distinct = parsed.is_distinct;
    expr.function = parsed.function;
    expr.declared = parsed.declared;
  }
}

// In "0.1 between lo and hi" the literal may mean one thing to lo, and another to hi. So each gets
// a comparison, and a copy, of its own. An index wants them apart too.
[[gnu::noinline]] void separate_comparisons(Expr& expr, Arguments& arguments) {
  std::vector<Expr> tests;
  for (std::size_t i = 1; i < expr.args.size(); ++i) {
    const Compare bound = i == 1 ? Compare::GreaterEqual : Compare::LessEqual;
    tests.push_back(Expr::comparing(expr.args[0], expr.op == Op::In ? Compare::Equal : bound,
                                    std::move(expr.args[i])));
    check_types(tests.back(), arguments);
    fold(tests.back(), arguments);
  }
  expr.op = expr.op == Op::In ? Op::Or : Op::And;
  expr.args = std::move(tests);
}

// Returns true for a false in an "and" and a true in an "or", after which nothing is evaluated.
bool decides(const Expr& term, Op chain, const Arguments& arguments) {
  if ((chain != Op::And && chain != Op::Or) || !is_constant_or_parameter(term)) return false;
  const Datum value = arguments.value_of(term);
  return value.kind() == Kind::Bool && value.is_true() == (chain == Op::Or);
}

// The parser has packed each literal of a list with its position.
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

[[gnu::noinline]] std::unique_ptr<ParsedExpr> argument_without_quantifier(const ParsedExpr& call,
                                                                          const Scope& scope) {
  std::optional<ParsedExpr> plain = without_quantifier(call.args[0], scope);
  return plain ? std::make_unique<ParsedExpr>(std::move(*plain)) : nullptr;
}

}  // namespace

[[gnu::noinline]] void SelectBinder::bind_column(const ParsedExpr& parsed, const Scope& scope,
                                                 Expr& expr) {
  const std::optional<rbf::Default> clock = clock_named(parsed);
  expr =
      clock && scope.find(parsed) == nullptr ? arguments_.clock(*clock) : scope.get(parsed).value();
  expr.position = parsed.position;
  if (expr.op == Op::Column) expr.name = parsed.full_name();
}

// The items that are given go into the list. The others stay as arguments.
[[gnu::noinline]] void SelectBinder::bind_list(Bytes literals, Expr& in) {
  if (is_constant_or_parameter(in.args[0])) {
    for_each_literal(literals,
                     [&](const Expr& literal, Datum /*value*/) { in.args.push_back(literal); });
    return;
  }
  std::vector<Datum> constants;
  std::vector<std::uint32_t> parameters;
  for_each_literal(literals, [&](Expr& literal, Datum value) {
    make_comparable(in.args[0], literal, arguments_);
    constants.push_back(is_string(literal.kind) ? value : literal.constant.get());
  });
  for (Expr& item : std::span(in.args).subspan(1)) {
    make_comparable(in.args[0], item, arguments_);
    if (!arguments_.may_derive()) arguments_.freeze_as_constant(item);
    if (item.op == Op::Constant) constants.push_back(item.constant.get());
    if (item.op == Op::Parameter) parameters.push_back(item.parameter);
  }
  in.list = std::make_shared<qe::InList>(std::move(constants), std::move(parameters));
  std::erase_if(in.args, qe::is_constant_or_parameter);
}

[[gnu::noinline]] void SelectBinder::bind_subquery(const Scope& scope, Expr& expr) {
  const bool was_guarded = std::exchange(is_guarded_, false);
  QueryBlock block = bind(unbound_[*expr.subquery], &scope);
  is_guarded_ = was_guarded;
  logical::Project& items = block.items;
  if (expr.op != Op::Exists && items.values.size() != 1)
    fail_at(expr.position, ErrorCode::Invalid, "this subquery has {} columns, where one is needed",
            items.values.size());

  Expr value{.op = Op::Subquery,
             .kind = items.outputs[0].kind,
             .position = expr.position,
             .subquery = expr.subquery};
  if (expr.op == Op::In) make_comparable(expr.args[0], value, arguments_);
  expr.kind = expr.op == Op::Subquery ? value.kind : Kind::Bool;
  if (expr.op == Op::Subquery && expr.kind == Kind::Double)
    expr.declared = declared_type_of(items.values[0]);

  if (expr.op == Op::Exists && !block.is_distinct) {
    items.values = {Expr::of(Datum::of_bool(true))};
    items.outputs.resize(1);
    block.order.clear();
  }
  // One row shows that any exists, and two that there is more than one.
  if (expr.op != Op::In && !block.limit)
    block.limit = {.count = Expr::of(Datum::of_integer(expr.op == Op::Exists ? 1 : 2))};
  subqueries_.push_back({.number = *expr.subquery,
                         .use = expr.op,
                         .position = expr.position,
                         .tested_kind = expr.op == Op::In ? expr.args[0].kind : Kind::Null,
                         .root = std::move(block).to_plan()});
}

void SelectBinder::bind_into(const ParsedExpr& parsed, const Scope& scope, Expr& expr) {
  if (parsed.op == Op::Column) {
    bind_column(parsed, scope, expr);
    return;
  }
  copy_operation(parsed, expr);
  const bool may_have_quantifier = parsed.op == Op::Aggregate && !parsed.args.empty();
  const auto plain = may_have_quantifier ? argument_without_quantifier(parsed, scope) : nullptr;
  const bool was_guarded = is_guarded_;
  is_guarded_ = is_guarded_ || expr.op == Op::Case || expr.op == Op::CaseOf || expr.op == Op::Call;
  expr.args.resize(parsed.args.size());
  for (std::size_t i = 0; i < expr.args.size(); ++i) {
    bind_into(plain ? *plain : parsed.args[i], scope, expr.args[i]);
    is_guarded_ = is_guarded_ || decides(expr.args[i], expr.op, arguments_);
  }
  is_guarded_ = was_guarded;

  if (expr.subquery) {
    bind_subquery(scope, expr);
    return;
  }
  if (expr.op == Op::In) bind_list(parsed.constant.get().bytes(), expr);
  if (((expr.op == Op::Between || expr.op == Op::In) && is_constant_or_parameter(expr.args[0])) ||
      (expr.op == Op::Between && expr.args[0].op == Op::Column))
    separate_comparisons(expr, arguments_);
  check_types(expr, arguments_);
  try {
    fold(expr, arguments_);
  } catch (const Error&) {
    if (!is_guarded_) throw;  // A guarded expression fails when it is needed.
  }
}

Expr SelectBinder::bind_value(const ParsedExpr& parsed, const Scope& scope) {
  Expr expr;
  bind_into(parsed, scope, expr);
  return expr;
}

void SelectBinder::bind_clause(const std::optional<ParsedExpr>& clause, const Scope& scope,
                               logical::Tests& tests) {
  if (!clause) return;
  Expr test = bind_value(*clause, scope);
  refuse_aggregates(test);
  add_tests(std::move(test), tests);
}

void SelectBinder::add_tests(Expr test, logical::Tests& tests) const {
  require(test, test.kind == Kind::Bool, "true or false", arguments_.values());
  if (test.op != Op::And) {
    tests.push_back(std::move(test));
    return;
  }
  for (Expr& part : test.args) add_tests(std::move(part), tests);
}

void refuse_aggregates(const Expr& expr) {
  walk(expr, [](const Expr& node) {
    if (node.op == Op::Aggregate)
      fail_at(node.position, ErrorCode::Invalid, "{} is not allowed here", describe(node));
    return true;
  });
}

std::optional<ParsedExpr> without_quantifier(const ParsedExpr& parsed, const Scope& scope) {
  const auto chain_in = [](auto& expr) -> auto& {
    auto* first = &expr;
    while (!first->args.empty() && !first->args[0].may_be_keyword) first = first->args.data();
    return *first;
  };
  const ParsedExpr& written = chain_in(parsed);
  if (written.args.empty() || scope.find(written.args[0]) != nullptr) return std::nullopt;

  ParsedExpr plain = parsed;
  ParsedExpr& chain = chain_in(plain);
  if (chain.operators[0] == '-')
    chain.args[1] = ParsedExpr::around(Op::Negate, std::move(chain.args[1]));
  chain.args.erase(chain.args.begin());
  chain.operators.erase(0, 1);
  if (chain.args.size() == 1) chain = ParsedExpr(std::move(chain.args[0]));
  return plain;
}

}  // namespace quire::sql
