// An ExpressionParser parses by recursive descent, with one function for each level of precedence.
// From the loosest binding to the tightest, those are: or, and, not, is, comparisons, ||, + -, * /
// %, collate, signs, ::. expressions.cc has the operators, operands.cc the values, and calls.cc the
// calls.
//
// Each step fills a new node where it lies. Nodes on the stack would take a megabyte at the
// deepest.
#pragma once

#include "sql/parser/grammar.h"

namespace quire::sql {

class ExpressionParser {
 public:
  explicit ExpressionParser(Parser& parser) : parser_(parser), lexer_(parser.lexer) {}

  void any(ParsedExpr& expr);
  void signed_value(ParsedExpr& expr);

 private:
  using Step = void (ExpressionParser::*)(ParsedExpr&);

  // Makes the expression the first argument of a new one, in its place.
  static void wrap(Op op, ParsedExpr& expr, std::size_t position);
  // Takes the token that the expression starts with.
  void start(ParsedExpr& expr, Op op) {
    expr.op = op;
    expr.position = lexer_.take().position;
  }
  void nested(ParsedExpr& expr, Step part) {
    const Nesting nesting(parser_.depth, lexer_);
    (this->*part)(expr);
  }
  void argument(ParsedExpr& of) { nested(of.args.emplace_back(), &ExpressionParser::any); }
  std::size_t position() const { return lexer_.peek().position; }

  void chain(ParsedExpr& expr, Op op, std::initializer_list<std::string_view> operators, Step part);
  void conjunction(ParsedExpr& expr);
  void negation(ParsedExpr& expr);
  void is_tests(ParsedExpr& expr);
  void predicate(ParsedExpr& expr);
  void comparison(ParsedExpr& expr, Compare comparison);
  bool starts_ilike() const;
  void list(ParsedExpr& in);
  void concatenation(ParsedExpr& expr);
  void sum(ParsedExpr& expr);
  void product(ParsedExpr& expr);
  void collated_value(ParsedExpr& expr);
  void casts(ParsedExpr& expr);

  void value(ParsedExpr& expr);
  bool accept_literal(ParsedExpr& expr);
  void number(ParsedExpr& expr, const char* sign);
  void interval(ParsedExpr& expr);
  void parameter(ParsedExpr& expr);
  void named_value(ParsedExpr& expr);
  void cases(ParsedExpr& expr);
  void cast_type(ParsedExpr& cast);

  void call(ParsedExpr& expr);
  void defined_function(ParsedExpr& expr);
  void extract(ParsedExpr& expr);
  void function(ParsedExpr& expr);
  void aggregate(ParsedExpr& expr, const qe::AggregationName& called);
  void aggregate_clauses(ParsedExpr& expr);
  void arguments(ParsedExpr& call);

  Parser& parser_;
  Lexer& lexer_;
};

// Returns the literal for an interval. One that has both months and a time is the sum of two.
ParsedExpr interval_literal(std::string_view text, std::size_t position);

}  // namespace quire::sql
