// From the loosest binding to the tightest: or, and, not, comparisons, ||, + -, * / %, signs.
#include <charconv>

#include "base/names.h"
#include "qe/expr/functions.h"
#include "qe/expr/packing.h"
#include "sql/parser/grammar.h"

namespace quire::sql {
namespace {

// Makes the expression the first argument of a new one, in its place.
[[gnu::noinline]] void wrap(Op op, ParsedExpr& expr, std::size_t position) {
  expr = ParsedExpr::around(op, std::move(expr));
  expr.position = position;
}

// Each step fills a new node where it lies. Nodes on the stack would take a megabyte at the
// deepest.
class ExpressionParser {
 public:
  explicit ExpressionParser(Parser& parser) : parser_(parser), lexer_(parser.lexer) {}

  void any(ParsedExpr& expr) { chain(expr, Op::Or, {"or"}, &ExpressionParser::conjunction); }

  void operand(ParsedExpr& expr) { signed_value(expr); }

 private:
  using Step = void (ExpressionParser::*)(ParsedExpr&);

  void conjunction(ParsedExpr& expr) { chain(expr, Op::And, {"and"}, &ExpressionParser::negation); }
  void concatenation(ParsedExpr& expr) {
    chain(expr, Op::Concatenate, {"||"}, &ExpressionParser::sum);
  }
  void sum(ParsedExpr& expr) {
    chain(expr, Op::Arithmetic, {"+", "-"}, &ExpressionParser::product);
  }
  void product(ParsedExpr& expr) {
    chain(expr, Op::Arithmetic, {"*", "/", "%"}, &ExpressionParser::signed_value);
  }

  void chain(ParsedExpr& expr, Op op, std::initializer_list<std::string_view> operators,
             Step part) {
    const std::size_t start = position();
    (this->*part)(expr);
    if (lexer_.peek().is_any(operators)) wrap(op, expr, start);
    while (lexer_.peek().is_any(operators)) {
      if (const Token taken = lexer_.take(); op == Op::Arithmetic) expr.operators += taken.text;
      (this->*part)(expr.args.emplace_back());
    }
  }

  void nested(ParsedExpr& expr, Step part) {
    const Nesting nesting(parser_.depth, lexer_);
    (this->*part)(expr);
  }
  void argument(ParsedExpr& of) { nested(of.args.emplace_back(), &ExpressionParser::any); }
  // Takes the token that it starts with.
  void start(ParsedExpr& expr, Op op) {
    expr.op = op;
    expr.position = lexer_.take().position;
  }

  void negation(ParsedExpr& expr) {
    if (!lexer_.peek().is("not")) {
      predicate(expr);
      return;
    }
    start(expr, Op::Not);
    nested(expr.args.emplace_back(), &ExpressionParser::negation);
  }

  void predicate(ParsedExpr& expr) {
    const std::size_t start = position();
    concatenation(expr);
    if (const std::optional<Compare> comparison = accept_comparison(lexer_)) {
      wrap(Op::Compare, expr, expr.position);
      expr.comparison = *comparison;
      concatenation(expr.args.emplace_back());
      return;
    }
    const bool is_test = lexer_.accept("is");
    const bool negated = lexer_.accept("not");
    if (is_test) {
      lexer_.expect("null");
      wrap(Op::IsNull, expr, start);
    } else if (lexer_.accept("in")) {
      wrap(Op::In, expr, start);
      expr.number = accept_subquery(parser_);
      if (!expr.number) list(expr);
    } else if (lexer_.peek().is_any({"between", "like"})) {
      wrap(lexer_.take().is("like") ? Op::Like : Op::Between, expr, start);
      concatenation(expr.args.emplace_back());
      if (expr.op == Op::Between) lexer_.expect("and");
      if (expr.op == Op::Between || lexer_.accept("escape"))
        concatenation(expr.args.emplace_back());
    } else if (negated) {
      lexer_.unexpected("\"between\", \"in\" or \"like\"");
    }
    if (negated) wrap(Op::Not, expr, start);
  }

  // A list may have millions of literals. So they are packed, each with its position, as the
  // node's constant.
  void list(ParsedExpr& in) {
    Buffer literals;
    lexer_.expect("(");
    do {
      argument(in);
      const ParsedExpr& item = in.args.back();
      if (!item.is_plain_literal()) continue;
      qe::pack(std::array{item.constant.get(),
                          Datum::of_integer(static_cast<std::int64_t>(item.position))},
               literals);
      in.args.pop_back();
    } while (lexer_.accept(","));
    lexer_.expect(")");
    in.constant = Datum::of_blob(literals);
  }

  void signed_value(ParsedExpr& expr) {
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
  }

  void value(ParsedExpr& expr) {
    expr.position = position();
    if (accept_literal(expr)) return;
    if (lexer_.peek().is("?")) {
      expr.op = Op::Parameter;
      expr.number = lexer_.accept_parameter();
    } else if (const std::optional<std::uint32_t> number = accept_subquery(parser_)) {
      expr.op = Op::Subquery;
      expr.number = number;
    } else if (lexer_.accept("(")) {
      nested(expr, &ExpressionParser::any);
      lexer_.expect(")");
    } else {
      named_value(expr);
    }
  }

  [[gnu::noinline]] bool accept_literal(ParsedExpr& expr) {
    const Token token = lexer_.peek();
    if (token.kind == Token::Kind::Number) {
      number(expr, "");
    } else if (token.kind == Token::Kind::String) {
      expr.constant = Datum::of_text(lexer_.take().unquoted());
    } else if (token.kind == Token::Kind::Blob) {
      Buffer bytes;
      if (!parse_hex(token.text.substr(2, token.text.size() - 3), bytes))
        lexer_.unexpected("pairs of hexadecimal digits");
      lexer_.take();
      expr.constant = Datum::of_blob(bytes);
    } else if (token.is_any({"true", "false"})) {
      expr.constant = Datum::of_bool(lexer_.take().is("true"));
    } else if (token.is_any({"date", "timestamp"}) && lexer_.peek(1).kind == Token::Kind::String) {
      const bool is_date = lexer_.take().is("date");
      Buffer unused;
      expr.constant =
          from_text(lexer_.peek().unquoted(), is_date ? Kind::Date : Kind::Timestamp, unused);
      if (expr.constant.get().is_null())
        lexer_.unexpected(is_date ? "a date such as '2024-03-01'"
                                  : "a time such as '2024-03-01 14:05:00'");
      start(expr, Op::Constant);
    } else {
      return lexer_.accept("null");
    }
    return true;
  }

  void named_value(ParsedExpr& expr) {
    const Token token = lexer_.peek();
    const Token next = lexer_.peek(1);
    if (token.is("case") && !next.is(".")) {
      cases(expr);
    } else if (!token.is_name() || (is_reserved(token) && !next.is("."))) {
      lexer_.unexpected("a value");
    } else if (!next.is("(")) {
      expr.op = Op::Column;
      expr.name = lexer_.name("a column").text;
      if (lexer_.accept(".")) expr.table = std::exchange(expr.name, lexer_.name("a column").text);
    } else if (token.is("exists")) {
      start(expr, Op::Exists);
      expr.number = accept_subquery(parser_);
      if (!expr.number) lexer_.unexpected("a select in brackets");
    } else if (token.is("extract")) {
      extract(expr);
    } else if (token.is("cast")) {
      cast(expr);
    } else {
      call(expr);
    }
  }

  void cases(ParsedExpr& expr) {
    start(expr, Op::Case);
    if (!lexer_.peek().is("when")) {
      expr.op = Op::CaseOf;
      argument(expr);
    }
    do {
      lexer_.expect("when");
      argument(expr);
      lexer_.expect("then");
      argument(expr);
    } while (lexer_.peek().is("when"));
    if (lexer_.accept("else")) {
      argument(expr);
    } else {
      expr.args.emplace_back();
    }
    lexer_.expect("end");
  }

  void cast(ParsedExpr& expr) {
    start(expr, Op::Cast);
    lexer_.expect("(");
    argument(expr);
    lexer_.expect("as");
    expr.declared = parse_type(lexer_);
    lexer_.expect(")");
  }

  void extract(ParsedExpr& expr) {
    start(expr, Op::Call);
    lexer_.expect("(");
    expr.function = named_here(qe::time_parts());
    if (expr.function == nullptr) refuse_name("a part of a time", {}, qe::time_parts());
    lexer_.take();
    lexer_.expect("from");
    argument(expr);
    lexer_.expect(")");
  }

  const qe::Function* named_here(std::span<const qe::Function> all) const {
    const auto found = std::ranges::find_if(
        all, [&](const qe::Function& each) { return lexer_.peek().is(each.name); });
    return found == all.end() ? nullptr : &*found;
  }

  [[noreturn]] void refuse_name(std::string_view what, std::vector<std::string> names,
                                std::span<const qe::Function> others) const {
    for (const qe::Function& function : others) names.emplace_back(function.name);
    lexer_.unexpected(fmt::format("{} ({})", what, join(names)), names);
  }

  void call(ParsedExpr& expr) {
    const std::optional<qe::Aggregation> aggregation = aggregation_named(lexer_.peek().text);
    if (aggregation) {
      aggregate(expr, *aggregation);
    } else {
      function(expr);
    }
    lexer_.expect(")");
    if (lexer_.peek().is_any({"over", "filter"}) && lexer_.peek(1).is("("))
      refuse_unsupported(position(), lexer_.peek().is("over") ? "windows" : "\"filter\"");
  }

  void aggregate(ParsedExpr& expr, qe::Aggregation aggregation) {
    start(expr, Op::Aggregate);
    expr.aggregation = aggregation;
    lexer_.expect("(");
    if (aggregation == qe::Aggregation::Count && lexer_.accept("*")) return;
    const Quantifier quantifier = accept_quantifier(lexer_);
    expr.is_distinct = quantifier == Quantifier::Distinct && !is_extreme(aggregation);
    argument(expr);
    if (quantifier == Quantifier::Unsure) mark_unsure(expr.args[0]);
  }

  void function(ParsedExpr& expr) {
    const qe::Function* found = expr.function = named_here(qe::functions());
    if (found == nullptr) refuse_function();
    start(expr, Op::Call);
    lexer_.expect("(");
    for (bool has_more = !lexer_.peek().is(")"); has_more; has_more = lexer_.accept(","))
      argument(expr);
    if (expr.args.size() < found->least || expr.args.size() > found->most) {
      const bool has_few = expr.args.size() < found->least;
      fail_at(expr.position, ErrorCode::Invalid, "{} has too {} arguments: it takes {} at {}",
              found->name, has_few ? "few" : "many", has_few ? found->least : found->most,
              has_few ? "least" : "most");
    }
  }

  [[noreturn]] void refuse_function() const {
    if (lexer_.peek().is_any({"rank", "dense_rank", "row_number", "lag", "lead", "ntile"}))
      refuse_unsupported(position(), "windows");
    refuse_name("a function", {"count", "sum", "avg", "min", "max", "cast", "extract"},
                qe::functions());
  }

  void number(ParsedExpr& expr, const char* sign) {
    const std::string text = sign + std::string(lexer_.peek().text);
    const auto parse = [&](auto& number) {
      const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), number);
      if (stop != text.data() + text.size()) return false;
      if (error != std::errc())
        fail_at(position(), ErrorCode::Limit, "overflow: {} is out of range",
                quoted(Datum::of_text(text)));
      lexer_.take();
      return true;
    };
    if (std::int64_t integer = 0; parse(integer)) {
      expr.constant = Datum::of_integer(integer);
    } else if (double real = 0; parse(real)) {
      expr.constant = Datum::of_double(real);
      expr.digits = text;
    } else {
      lexer_.unexpected("a number");
    }
  }

  std::size_t position() const { return lexer_.peek().position; }

  Parser& parser_;
  Lexer& lexer_;
};

}  // namespace

ParsedExpr parse_expression(Parser& parser) {
  ParsedExpr expr;
  ExpressionParser(parser).any(expr);
  return expr;
}

ParsedExpr parse_operand(Parser& parser) {
  ParsedExpr expr;
  ExpressionParser(parser).operand(expr);
  return expr;
}

Quantifier accept_quantifier(Lexer& lexer) {
  if (!lexer.peek().is_any({"all", "distinct"})) return Quantifier::All;
  const Token next = lexer.peek(1);
  if (next.is(".")) return Quantifier::All;
  if (lexer.accept("distinct")) return Quantifier::Distinct;
  if (next.is_any({"+", "-"})) return Quantifier::Unsure;

  const auto starts_value = [](const Token& token) {
    if (token.kind == Token::Kind::Symbol) return token.is_any({"(", "?", "+", "-"});
    return token.kind != Token::Kind::End &&
           (!is_reserved(token) || token.is_any({"null", "true", "false", "case", "not"}));
  };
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

std::optional<qe::Aggregation> aggregation_named(std::string_view name) {
  for (auto n = raw(qe::Aggregation::Count); n <= raw(qe::Aggregation::Max); ++n) {
    if (same_name(name, name_of(qe::Aggregation{n}))) return qe::Aggregation{n};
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
