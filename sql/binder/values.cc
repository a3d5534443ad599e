// Binding expressions. What holds an Expr on the stack is kept out of the recursion, which is deep.
#include "qe/expr/packing.h"
#include "qe/expr/value_set.h"
#include "sql/binder/select_binder.h"
#include "sql/parser/parser.h"
#include "sql/types/collation.h"
#include "sql/types/exactness.h"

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
    expr.operators = parsed.operators;
    expr.comparison = parsed.comparison;
    expr.aggregation = parsed.aggregation;
    expr.is_distinct = parsed.is_distinct;
    expr.function = parsed.function;
    expr.orderings = parsed.orderings;
    expr.declared = parsed.declared;
    if (parsed.op == Op::Cast && !parsed.declared) expr.kind = Kind::Duration;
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
    apply_collations(tests.back(), arguments);
    fold(tests.back(), arguments);
  }
  expr.op = expr.op == Op::In ? Op::Or : Op::And;
  expr.args = std::move(tests);
}

// Returns true for a column, or for one step on columns and constants, as an index's key may be.
bool is_cheap_to_repeat(const Expr& expr) {
  const auto is_leaf = [](const Expr& arg) { return arg.op <= Op::Column; };
  return expr.op == Op::Column || ((expr.op == Op::Call || expr.op == Op::Arithmetic) &&
                                   std::ranges::all_of(expr.args, is_leaf) && !is_volatile(expr));
}

// "a is 5" is spelt "a = 5 and a is not null", which an index can serve. It is "not (a is distinct
// from 5)" so far.
[[gnu::noinline]] void spell_out_sameness(Expr& negation) {
  std::vector<Expr>& sides = negation.args[0].args;
  const Expr& value = is_case_folded(sides[0]) ? sides[0].args[0] : sides[0];
  if (value.op != Op::Column || !is_constant_or_parameter(sides[1])) return;
  Expr is_null = Expr::around(Op::IsNull, value);
  negation = sides[1].kind == Kind::Null
                 ? std::move(is_null)
                 : Expr::all_of({Expr::comparing(sides[0], Compare::Equal, sides[1]),
                                 Expr::around(Op::Not, std::move(is_null))});
}

// Returns bytes that are equal for equal values. For NULL there are none.
Datum null_safe_key(const qe::Call& call, Datums args) {
  Buffer& key = call.start_text();
  if (args[0].is_null()) return Datum::of_blob(key);
  std::byte* const start = key.extend(1 + qe::most_key_bytes(args[0]));
  return Datum::of_blob({start, qe::put_match_key(args[0], start)});
}

// "a is not distinct from b" becomes a plain equality, which can be the key of a join.
void compare_as_keys(Expr& negation) {
  static constexpr qe::Function kKey{
      "null_safe", 1, 1, {}, Kind::Blob, null_safe_key, qe::Function::Nulls::ArePassed};
  std::vector<Expr>& sides = negation.args[0].args;
  if (std::ranges::any_of(sides, qe::is_constant_or_parameter)) return;
  for (Expr& side : sides) {
    side = Expr::around(Op::Call, std::move(side), Kind::Blob);
    side.function = &kKey;
  }
  negation = Expr::comparing(std::move(sides[0]), Compare::Equal, std::move(sides[1]));
}

// Every aggregate skips NULLs, so "sum(x) filter (where p)" is "sum(case when p then x end)".
void apply_filter(Expr& call, Arguments& arguments) {
  Expr test = std::move(call.args.back());
  call.args.pop_back();
  if (call.args.empty()) call.args.push_back(Expr::of(Datum::of_integer(1)));
  Expr& value = call.args[0];
  const bool folds = ignores_case(value);
  value = {.op = Op::Case,
           .args = {std::move(test), std::move(value), Expr()},
           .position = call.position};
  check_types(value, arguments);
  if (folds) value.collate = rbf::Collation::NoCase;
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

[[gnu::noinline]] const qe::Function* defined_function(const ParsedExpr& call,
                                                       const Arguments& arguments) {
  const qe::Function* found = arguments.find_function(call.name, call.args.size());
  if (found == nullptr)
    fail_at(call.position, ErrorCode::NotFound, "the program has defined no function {}() of {}{}",
            call.name, counted(call.args.size(), "argument"),
            qe::find_function(call.name) != nullptr ? ", and its own hide the built-in one" : "");
  return found;
}

[[gnu::noinline]] std::unique_ptr<ParsedExpr> argument_without_quantifier(const ParsedExpr& call,
                                                                          const Scope& scope) {
  std::optional<ParsedExpr> plain = without_quantifier(call.args[0], scope);
  return plain ? std::make_unique<ParsedExpr>(std::move(*plain)) : nullptr;
}

}  // namespace

[[gnu::noinline]] void SelectBinder::bind_column(const ParsedExpr& parsed, const Scope& scope,
                                                 Expr& expr) {
  const auto [column, owner] = scope.find_outward(parsed);
  const std::optional<rbf::Default> clock = clock_named(parsed);
  if (column == nullptr && !clock) scope.refuse(parsed);
  expr = column != nullptr ? column->value() : arguments_.clock(*clock);
  expr.position = parsed.position;
  if (expr.op == Op::Column) expr.name = parsed.full_name();
  if (column != nullptr) expr = open_.refer_to(std::move(expr), owner->depth);
}

// The items that are given go into the list. The others stay as arguments.
[[gnu::noinline]] void SelectBinder::bind_list(Bytes literals, Expr& in) {
  if (literals.empty() && in.args.size() == 1) {
    in = Expr::of(Datum::of_bool(false));  // Not even a NULL is in an empty list.
    return;
  }
  if (is_constant_or_parameter(in.args[0])) {
    for_each_literal(literals,
                     [&](const Expr& literal, Datum /*value*/) { in.args.push_back(literal); });
    return;
  }
  const bool folds = ignores_case(in.args[0]);
  const auto prepare = [&](Expr& item) {
    make_comparable(in.args[0], item, arguments_);
    if (!folds || item.kind != Kind::Text) return;
    item = case_folded(std::move(item));
    fold(item, arguments_);
  };
  std::vector<Datum> constants;
  std::vector<std::uint32_t> parameters;
  qe::TextArena folded_texts;
  for_each_literal(literals, [&](Expr& literal, Datum value) {
    prepare(literal);
    const Datum prepared = literal.constant.get();
    constants.push_back(folds                     ? folded_texts.copy(prepared)
                        : is_string(literal.kind) ? value
                                                  : prepared);
  });
  for (Expr& item : std::span(in.args).subspan(1)) {
    prepare(item);
    if (!arguments_.may_derive()) arguments_.freeze_as_constant(item);
    if (item.op == Op::Constant) constants.push_back(item.constant.get());
    if (item.op == Op::Parameter) parameters.push_back(item.parameter);
  }
  in.list = std::make_shared<qe::InList>(std::move(constants), std::move(parameters));
  std::erase_if(in.args, qe::is_constant_or_parameter);
  if (folds) in.args[0] = case_folded(std::move(in.args[0]));
}

// A parameter that is a list is bound as if its values had been written in its place. Returns false
// if the expression is no "in" with such a parameter.
[[gnu::noinline]] bool SelectBinder::bind_list_parameters(const ParsedExpr& parsed,
                                                          const Scope& scope, Expr& expr) {
  const auto value_of = [&](const ParsedExpr& item) {
    return item.op == Op::Parameter ? arguments_.values()[item.number.value_or(0)].get() : Datum();
  };
  const auto is_list = [&](const ParsedExpr& item) { return value_of(item).kind() == Kind::List; };
  if (is_list(parsed))
    fail_at(parsed.position, ErrorCode::WrongType,
            "this parameter is a list, which can stand only in: X in (?)");
  if (parsed.op != Op::In || is_list(parsed.args[0]) || std::ranges::none_of(parsed.args, is_list))
    return false;
  Buffer literals(parsed.constant.get().bytes());
  for (const ParsedExpr& item : parsed.args) {
    std::array pair{Datum(), Datum::of_integer(static_cast<std::int64_t>(item.position))};
    for (Bytes rest = is_list(item) ? value_of(item).bytes() : Bytes(); !rest.empty();
         qe::pack(pair, literals))
      rest = qe::unpack(rest, std::span(pair).first(1));
  }
  const auto written = std::make_unique<ParsedExpr>(parsed);
  std::erase_if(written->args, is_list);
  written->constant = Datum::of_blob(literals);
  bind_into(*written, scope, expr);
  return true;
}

void SelectBinder::bind_arguments(const ParsedExpr& parsed, const Scope& scope, Expr& expr) {
  const auto deeper = depth_.descend(Depth::kOperator, parsed.position);
  copy_operation(parsed, expr);
  if (parsed.op == Op::Call && parsed.function == nullptr)
    expr.function = defined_function(parsed, arguments_);
  const bool may_have_quantifier = parsed.op == Op::Aggregate && !parsed.args.empty();
  const auto plain = may_have_quantifier ? argument_without_quantifier(parsed, scope) : nullptr;
  const bool has_branches = expr.op == Op::Case || expr.op == Op::CaseOf || expr.op == Op::Call;
  const Setting is_guarded(is_guarded_, is_guarded_ || has_branches || parsed.has_filter);
  expr.args.resize(parsed.args.size());
  for (std::size_t i = 0; i < expr.args.size(); ++i) {
    bind_into(plain && i == 0 ? *plain : parsed.args[i], scope, expr.args[i]);
    is_guarded_ = is_guarded_ || decides(expr.args[i], expr.op, arguments_);
  }
}

[[gnu::noinline]] void SelectBinder::bind_aggregate(const ParsedExpr& parsed, const Scope& scope,
                                                    Expr& expr) {
  BlockWindows* const windows = windows_;
  const Setting no_windows(windows_, nullptr);
  const OpenSubqueries::Mark mark = open_.mark();
  bind_arguments(parsed, scope, expr);
  if (parsed.has_filter) apply_filter(expr, arguments_);
  check_types(expr, arguments_);
  const bool gives_blob = apply_collations_to_aggregate(expr);
  if (parsed.over) {
    bind_window_call(*parsed.over, scope, windows, expr);
  } else {
    open_.move_aggregate_outward(expr, mark);
  }
  if (gives_blob) take_original_text(expr);
}

// Checks the types of an expression whose arguments are bound, and works it out if it is constant.
[[gnu::noinline]] void SelectBinder::finish(Expr& expr) {
  if (((expr.op == Op::Between || expr.op == Op::In) && is_constant_or_parameter(expr.args[0])) ||
      (expr.op == Op::Between && is_cheap_to_repeat(expr.args[0])))
    separate_comparisons(expr, arguments_);
  if (expr.op == Op::Not && expr.args[0].op == Op::IsDistinct) spell_out_sameness(expr);
  if (expr.op == Op::Call && expr.function->results == qe::Function::Results::Vary)
    ++volatile_calls_;
  if (expr.op == Op::Call && expr.function->name == "now" &&
      qe::as_defined(expr.function) == nullptr) {
    expr = arguments_.clock(rbf::Default::CurrentTimestamp);
    return;
  }
  check_types(expr, arguments_);
  apply_collations(expr, arguments_);
  try {
    fold(expr, arguments_);
  } catch (const Error&) {
    if (!is_guarded_) throw;  // A guarded expression fails when it is needed.
  }
}

void SelectBinder::bind_into(const ParsedExpr& parsed, const Scope& scope, Expr& expr) {
  if (arguments_.has_list() && bind_list_parameters(parsed, scope, expr)) return;
  if (parsed.op == Op::Column) {
    bind_column(parsed, scope, expr);
  } else if (parsed.op == Op::Aggregate) {
    bind_aggregate(parsed, scope, expr);
  } else if (parsed.number && parsed.op != Op::Parameter) {
    bind_subquery_use(parsed, scope, expr);
  } else if (std::ranges::count(parsed.args, Op::Row, &ParsedExpr::op) == 0 ||
             !bind_row_test(parsed, scope, expr)) {
    bind_arguments(parsed, scope, expr);
    if (expr.op == Op::In) bind_list(parsed.constant.get().bytes(), expr);
    finish(expr);
  }
  if (parsed.collate) set_collation(expr, *parsed.collate, arguments_);
}

Expr SelectBinder::bind_value(const ParsedExpr& parsed, const Scope& scope) {
  Expr expr;
  bind_into(parsed, scope, expr);
  return expr;
}

// As in SQLite, a text column takes current_timestamp in whole seconds.
Expr SelectBinder::bind_assigned(const ParsedExpr& parsed, const Scope& scope,
                                 const rbf::Column& column) {
  const Kind kind = column.kind();
  Expr value = bind_value(parsed, scope);
  if (kind == Kind::Text && clock_named(parsed) == rbf::Default::CurrentTimestamp &&
      scope.find(parsed) == nullptr) {
    value = {.op = Op::Call,
             .args = {Expr::of(Datum::of_text("%Y-%m-%d %H:%M:%S")), std::move(value)},
             .function = qe::find_function("strftime")};
    finish(value);
  }
  const bool reads_text =
      value.kind == Kind::Text && (kind == Kind::Integer || kind == Kind::Double);
  if (reads_text || (kind == Kind::Text && !is_string(value.kind)))
    cast_to(value, kind, arguments_);
  make_exact_for_column(value, column);
  return value;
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
  if (test.op == Op::Not && test.args[0].op == Op::IsDistinct) compare_as_keys(test);
  if (test.op != Op::And) {
    tests.push_back(std::move(test));
    return;
  }
  for (Expr& part : test.args) add_tests(std::move(part), tests);
}

void refuse_aggregates(const Expr& expr) {
  walk(expr, [](const Expr& node) {
    if (node.op == Op::Aggregate)
      fail_at(
          node.position, ErrorCode::Invalid,
          "{} is not allowed here; test an aggregate in having, or put its select in a subquery",
          describe(node));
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
