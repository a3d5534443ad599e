// The operators of an expression.
#include "base/cancellation.h"
#include "qe/expr/packing.h"
#include "sql/parser/expression_parser.h"

namespace quire::sql {
namespace {

// Returns the comparison that is true where this one is false.
Compare opposite(Compare comparison) {
  using enum Compare;
  constexpr std::array kOpposites{NotEqual, Equal, GreaterEqual, Greater, LessEqual, Less};
  return kOpposites.at(raw(comparison));
}

// "day + interval '1 month 2 days'" must add the months, and then the days.
[[gnu::noinline]] void spread_mixed_interval(ParsedExpr& sum) {
  ParsedExpr& last = sum.args.back();
  if (last.operators != "+" || last.args[0].constant.get().kind() != Kind::Months) return;
  std::vector<ParsedExpr> parts = std::move(last.args);
  last = std::move(parts[0]);
  sum.args.push_back(std::move(parts[1]));
  sum.operators += sum.operators.back();
}

// In "select a collate from t" the word is an alias.
[[gnu::noinline]] bool starts_collation(const Lexer& lexer) {
  if (!lexer.peek().is("collate")) return false;
  const Token next = lexer.peek(1);
  return next.is_name() && !is_reserved(next) &&
         !next.is_any({"returning", "except", "intersect", "window", "offset", "fetch"});
}

}  // namespace

[[gnu::noinline]] void ExpressionParser::wrap(Op op, ParsedExpr& expr, std::size_t position) {
  expr = ParsedExpr::around(op, std::move(expr));
  expr.position = position;
}

void ExpressionParser::chain(ParsedExpr& expr, Op op,
                             std::initializer_list<std::string_view> operators, Step part) {
  const std::size_t start = position();
  (this->*part)(expr);
  if (lexer_.peek().is_any(operators)) wrap(op, expr, start);
  while (lexer_.peek().is_any(operators)) {
    if (const Token taken = lexer_.take(); op == Op::Arithmetic) expr.operators += taken.text;
    (this->*part)(expr.args.emplace_back());
    if (part == &ExpressionParser::product) spread_mixed_interval(expr);
  }
}

void ExpressionParser::any(ParsedExpr& expr) {
  chain(expr, Op::Or, {"or"}, &ExpressionParser::conjunction);
}

void ExpressionParser::conjunction(ParsedExpr& expr) {
  chain(expr, Op::And, {"and"}, &ExpressionParser::negation);
}

void ExpressionParser::negation(ParsedExpr& expr) {
  if (lexer_.peek().is("not")) {
    start(expr, Op::Not);
    nested(expr.args.emplace_back(), &ExpressionParser::negation);
  } else {
    predicate(expr);
    if (lexer_.peek().is("is")) is_tests(expr);
  }
}

// "a is b" is SQLite's spelling of "a is not distinct from b", and also reads "a is true".
void ExpressionParser::is_tests(ParsedExpr& expr) {
  const std::size_t start = expr.position;
  lexer_.expect("is");
  bool negated = lexer_.accept("not");
  if (lexer_.accept("null")) {
    wrap(Op::IsNull, expr, start);
  } else {
    if (!lexer_.accept("distinct", "from")) negated = !negated;
    wrap(Op::IsDistinct, expr, start);
    concatenation(expr.args.emplace_back());
  }
  if (negated) wrap(Op::Not, expr, start);
  if (lexer_.peek().is("is")) nested(expr, &ExpressionParser::is_tests);
}

// In "select a ilike from t" the word is an alias.
bool ExpressionParser::starts_ilike() const {
  if (!lexer_.peek().is("ilike")) return false;
  const Token next = lexer_.peek(1);
  return starts_value(next) && !(parser_.may_return && next.is("returning")) &&
         !next.is_any({"except", "intersect"});
}

void ExpressionParser::predicate(ParsedExpr& expr) {
  const std::size_t start = position();
  concatenation(expr);
  if (const std::optional<Compare> symbol = accept_comparison(lexer_)) {
    comparison(expr, *symbol);
    return;
  }
  const bool negated = lexer_.accept("not");
  if (lexer_.accept("in")) {
    wrap(Op::In, expr, start);
    expr.number = accept_subquery(parser_);
    if (!expr.number) list(expr);
  } else if (lexer_.peek().is_any({"between", "like"}) || starts_ilike()) {
    const Token word = lexer_.take();
    wrap(word.is("between") ? Op::Between : word.is("like") ? Op::Like : Op::ILike, expr, start);
    concatenation(expr.args.emplace_back());
    if (expr.op == Op::Between) lexer_.expect("and");
    if (expr.op == Op::Between || lexer_.accept("escape")) concatenation(expr.args.emplace_back());
  } else if (negated) {
    lexer_.unexpected("\"between\", \"in\", \"like\" or \"ilike\"");
  }
  if (negated) wrap(Op::Not, expr, start);
}

// "x > all (...)" is parsed as "not x <= any (...)".
void ExpressionParser::comparison(ParsedExpr& expr, Compare comparison) {
  const bool is_quantified = lexer_.peek().is_any({"any", "some", "all"}) && lexer_.peek(1).is("(");
  const bool is_for_all = is_quantified && lexer_.take().is("all");
  wrap(is_quantified ? Op::In : Op::Compare, expr, expr.position);
  expr.comparison = is_for_all ? opposite(comparison) : comparison;
  if (!is_quantified) {
    concatenation(expr.args.emplace_back());
    return;
  }
  expr.number = accept_subquery(parser_);
  if (!expr.number) lexer_.unexpected("a select in brackets");
  if (is_for_all) wrap(Op::Not, expr, expr.position);
}

// A list may have millions of literals. So they are packed, each with its position, as the
// node's constant.
void ExpressionParser::list(ParsedExpr& in) {
  Buffer literals;
  lexer_.expect("(");
  for (bool has_more = !lexer_.peek().is(")"); has_more; has_more = lexer_.accept(",")) {
    check_cancellation();
    argument(in);
    const ParsedExpr& item = in.args.back();
    if (!item.is_plain_literal()) continue;
    qe::pack(std::array{item.constant.get(),
                        Datum::of_integer(static_cast<std::int64_t>(item.position))},
             literals);
    in.args.pop_back();
  }
  lexer_.expect(")");
  in.constant = Datum::of_blob(literals);
}

void ExpressionParser::concatenation(ParsedExpr& expr) {
  chain(expr, Op::Concatenate, {"||"}, &ExpressionParser::sum);
}

void ExpressionParser::sum(ParsedExpr& expr) {
  chain(expr, Op::Arithmetic, {"+", "-"}, &ExpressionParser::product);
}

void ExpressionParser::product(ParsedExpr& expr) {
  chain(expr, Op::Arithmetic, {"*", "/", "%"}, &ExpressionParser::collated_value);
}

void ExpressionParser::collated_value(ParsedExpr& expr) {
  signed_value(expr);
  while (starts_collation(lexer_)) expr.collate = accept_collation(lexer_);
}

void ExpressionParser::signed_value(ParsedExpr& expr) {
  if (lexer_.accept("+")) {
    nested(expr, &ExpressionParser::signed_value);
  } else if (!lexer_.peek().is("-")) {
    value(expr);
  } else if (lexer_.peek(1).kind == Token::Kind::Number) {
    // The sign belongs to the literal, or the least bigint could not be written.
    start(expr, Op::Constant);
    number(expr, "-");
  } else {
    start(expr, Op::Negate);
    nested(expr.args.emplace_back(), &ExpressionParser::signed_value);
  }
  if (lexer_.peek().is("::")) casts(expr);
}

void ExpressionParser::casts(ParsedExpr& expr) {
  lexer_.expect("::");
  wrap(Op::Cast, expr, expr.position);
  cast_type(expr);
  if (lexer_.peek().is("::")) nested(expr, &ExpressionParser::casts);
}

ParsedExpr parse_expression(Parser& parser) {
  ParsedExpr expr;
  ExpressionParser(parser).any(expr);
  return expr;
}

ParsedExpr parse_operand(Parser& parser) {
  ParsedExpr expr;
  ExpressionParser(parser).signed_value(expr);
  return expr;
}

bool starts_value(const Token& token) {
  if (token.kind == Token::Kind::Symbol) return token.is_any({"(", "?", ":", "+", "-"});
  return token.kind != Token::Kind::End &&
         (!is_reserved(token) || token.is_any({"null", "true", "false", "case", "not"}));
}

Quantifier accept_quantifier(Lexer& lexer) {
  if (!lexer.peek().is_any({"all", "distinct"})) return Quantifier::All;
  const Token next = lexer.peek(1);
  if (next.is(".")) return Quantifier::All;
  if (lexer.accept("distinct")) return Quantifier::Distinct;
  if (next.is_any({"+", "-"})) return Quantifier::Unsure;

  // "all * from" and "all not x" have the keyword; "all * 2" and "all not in" the column.
  const Token after = lexer.peek(2);
  const bool is_keyword = next.is("*")
                              ? !starts_value(after)
                              : starts_value(next) && (!next.is("not") || starts_value(after));
  if (is_keyword) lexer.take();
  return Quantifier::All;
}

void mark_unsure(ParsedExpr& expr) {
  if (expr.args.empty()) {
    expr.may_be_keyword = true;
  } else {
    mark_unsure(expr.args[0]);
  }
}

std::optional<Compare> accept_comparison(Lexer& lexer) {
  if (lexer.peek().kind != Token::Kind::Symbol || lexer.peek().is_any({",", ")"}))
    return std::nullopt;
  if (lexer.accept("!=")) return Compare::NotEqual;
  if (lexer.accept("==")) return Compare::Equal;
  for (auto n = raw(Compare::Equal); n <= raw(Compare::GreaterEqual); ++n) {
    if (lexer.accept(symbol_of(Compare{n}))) return Compare{n};
  }
  return std::nullopt;
}

std::optional<rbf::Default> clock_named(const ParsedExpr& expr) {
  if (expr.is_word("current_date")) return rbf::Default::CurrentDate;
  return expr.is_word("current_timestamp") ? std::optional(rbf::Default::CurrentTimestamp)
                                           : std::nullopt;
}

bool is_reserved(const Token& token) {
  return token.is_any({"and",    "as", "between", "case",   "distinct", "false", "from", "group",
                       "having", "in", "is",      "join",   "like",     "limit", "not",  "null",
                       "on",     "or", "order",   "select", "true",     "union", "where"});
}

}  // namespace quire::sql
