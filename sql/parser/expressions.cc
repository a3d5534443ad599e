// From the loosest binding to the tightest: or, and, not, comparisons, ||, + -, * / %, signs.
#include <charconv>

#include "base/dates.h"
#include "base/names.h"
#include "qe/expr/functions.h"
#include "sql/parser/grammar.h"

namespace quire::sql {
namespace {

using Op = Expr::Op;

Expr wrap(Op op, Expr first, std::size_t position) {
  Expr expr = Expr::around(op, std::move(first), Kind::Null);
  expr.position = position;
  return expr;
}

class ExpressionParser {
 public:
  explicit ExpressionParser(Parser& parser) : parser_(parser), lexer_(parser.lexer) {}

  Expr any() { return chain(Op::Or, {"or"}, &ExpressionParser::conjunction); }

 private:
  Expr conjunction() { return chain(Op::And, {"and"}, &ExpressionParser::negation); }
  Expr concatenation() { return chain(Op::Concatenate, {"||"}, &ExpressionParser::sum); }
  Expr sum() { return chain(Op::Arithmetic, {"+", "-"}, &ExpressionParser::product); }
  Expr product() { return chain(Op::Arithmetic, {"*", "/", "%"}, &ExpressionParser::signed_value); }

  Expr chain(Op op, std::initializer_list<std::string_view> operators,
             Expr (ExpressionParser::*operand)()) {
    const std::size_t start = position();
    Expr expr = (this->*operand)();
    if (lexer_.peek().is_any(operators)) expr = wrap(op, std::move(expr), start);
    while (lexer_.peek().is_any(operators)) {
      if (const Token taken = lexer_.take(); op == Op::Arithmetic) expr.operators += taken.text;
      expr.args.push_back((this->*operand)());
    }
    return expr;
  }

  Expr nested(Expr (ExpressionParser::*part)()) {
    const Nesting nesting(parser_.depth, lexer_);
    return (this->*part)();
  }
  Expr inner() { return nested(&ExpressionParser::any); }

  Expr negation() {
    const std::size_t start = position();
    return lexer_.accept("not") ? wrap(Op::Not, nested(&ExpressionParser::negation), start)
                                : predicate();
  }

  Expr predicate() {
    const std::size_t start = position();
    Expr expr = concatenation();
    if (const std::optional<Compare> comparison = accept_comparison(lexer_))
      return Expr::comparing(std::move(expr), *comparison, concatenation());
    const bool is_test = lexer_.accept("is");
    const bool negated = lexer_.accept("not");
    if (is_test) {
      lexer_.expect("null");
      expr = wrap(Op::IsNull, std::move(expr), start);
    } else if (lexer_.peek().is_any({"between", "like", "in"})) {
      expr = wrap(Op::Like, std::move(expr), start);
      finish_predicate(expr);
    } else if (negated) {
      lexer_.unexpected("\"between\", \"in\" or \"like\"");
    }
    if (negated) expr = wrap(Op::Not, std::move(expr), start);
    return expr;
  }

  void finish_predicate(Expr& expr) {
    const Token word = lexer_.take();
    if (word.is("in")) {
      expr.op = Op::In;
      expr.number = accept_subquery(parser_);
      if (!expr.number) list(expr);
      return;
    }
    expr.args.push_back(concatenation());
    if (word.is("between")) {
      expr.op = Op::Between;
      lexer_.expect("and");
    }
    if (word.is("between") || lexer_.accept("escape")) expr.args.push_back(concatenation());
  }

  // A list may have millions of literals. So they are packed, each with its position, as the
  // node's constant.
  void list(Expr& in) {
    Buffer literals;
    lexer_.expect("(");
    do {
      Expr item = inner();
      if (item.op != Op::Constant) {
        in.args.push_back(std::move(item));
        continue;
      }
      qe::pack(std::array{item.constant.get(),
                          Datum::of_integer(static_cast<std::int64_t>(item.position))},
               literals);
    } while (lexer_.accept(","));
    lexer_.expect(")");
    in.constant = Datum::of_blob(literals);
  }

  Expr signed_value() {
    const std::size_t start = position();
    if (lexer_.accept("+")) return nested(&ExpressionParser::signed_value);
    if (!lexer_.accept("-")) return value();
    // The sign belongs to the literal, or the least bigint could not be written.
    if (lexer_.peek().kind == Token::Kind::Number) return literal(number("-"), start);
    return wrap(Op::Negate, nested(&ExpressionParser::signed_value), start);
  }

  Expr value() {
    const Token token = lexer_.peek();
    if (token.kind == Token::Kind::Number) return literal(number(""), token.position);
    if (token.kind == Token::Kind::String)
      return literal(Datum::of_text(lexer_.take().unquoted()), token.position);
    if (token.kind == Token::Kind::Blob) return blob();
    if (const std::optional<std::uint32_t> number = lexer_.accept_parameter())
      return {.op = Op::Parameter, .position = token.position, .number = number};
    if (lexer_.accept("null")) return literal({}, token.position);
    if (token.is_any({"true", "false"}))
      return literal(Datum::of_bool(lexer_.take().is("true")), token.position);
    if (const std::optional<std::uint32_t> number = accept_subquery(parser_))
      return {.op = Op::Subquery, .position = token.position, .number = number};
    if (lexer_.accept("(")) {
      Expr bracketed = inner();
      lexer_.expect(")");
      return bracketed;
    }
    return named_value();
  }

  Expr named_value() {
    const Token token = lexer_.peek();
    const Token next = lexer_.peek(1);
    if (token.is("date") && next.kind == Token::Kind::String) return date();
    if (token.is("case") && !next.is(".")) return cases();
    if (!token.is_name() || (is_reserved(token) && !next.is("."))) lexer_.unexpected("a value");
    if (!next.is("(")) return column();
    if (token.is("cast")) return cast();
    return token.is("exists") ? exists() : call();
  }

  Expr column() {
    Expr expr{.op = Op::Column, .position = position()};
    expr.name = lexer_.name("a column").text;
    if (lexer_.accept(".")) expr.table = std::exchange(expr.name, lexer_.name("a column").text);
    return expr;
  }

  Expr cases() {
    Expr expr{.op = Op::Case, .position = lexer_.take().position};
    if (!lexer_.peek().is("when")) {
      expr.op = Op::CaseOf;
      expr.args.push_back(inner());
    }
    do {
      lexer_.expect("when");
      expr.args.push_back(inner());
      lexer_.expect("then");
      expr.args.push_back(inner());
    } while (lexer_.peek().is("when"));
    expr.args.push_back(lexer_.accept("else") ? inner() : literal({}, position()));
    lexer_.expect("end");
    return expr;
  }

  Expr cast() {
    const std::size_t start = lexer_.take().position;
    lexer_.expect("(");
    Expr expr = wrap(Op::Cast, inner(), start);
    lexer_.expect("as");
    rbf::Column target;
    parse_type(lexer_, target);
    expr.declared = {.type = target.type, .length = target.length};
    lexer_.expect(")");
    return expr;
  }

  Expr exists() {
    Expr expr{
        .op = Op::Exists, .position = lexer_.take().position, .number = accept_subquery(parser_)};
    if (!expr.number) lexer_.unexpected("a select in brackets");
    return expr;
  }

  Expr call() {
    const std::optional<qe::Aggregation> aggregation = aggregation_named(lexer_.peek().text);
    Expr expr = aggregation ? aggregate(*aggregation) : function();
    lexer_.expect(")");
    if (lexer_.peek().is_any({"over", "filter"}) && lexer_.peek(1).is("("))
      refuse_beyond(position(), lexer_.peek().is("over") ? "windows" : "\"filter\"");
    return expr;
  }

  Expr aggregate(qe::Aggregation aggregation) {
    Expr expr{.op = Op::Aggregate, .position = lexer_.take().position, .aggregation = aggregation};
    lexer_.expect("(");
    if (aggregation == qe::Aggregation::Count && lexer_.accept("*")) return expr;
    const Quantifier quantifier = accept_quantifier(lexer_);
    expr.is_distinct = quantifier == Quantifier::Distinct && aggregation < qe::Aggregation::Min;
    expr.args.push_back(inner());
    if (quantifier == Quantifier::Unsure) mark_unsure(expr.args[0]);
    return expr;
  }

  Expr function() {
    const auto all = qe::functions();
    const auto found =
        std::ranges::find_if(all, [&](const qe::Function& f) { return lexer_.peek().is(f.name); });
    if (found == all.end()) refuse_function();
    Expr expr{.op = Op::Call, .position = lexer_.take().position, .function = &*found};
    lexer_.expect("(");
    if (!lexer_.peek().is(")")) expr.args = parse_list(lexer_, [&] { return inner(); });
    if (expr.args.size() < found->least || expr.args.size() > found->most) {
      const bool has_few = expr.args.size() < found->least;
      fail_at(expr.position, ErrorCode::Invalid, "{} has too {} arguments: it takes {} at {}",
              found->name, has_few ? "few" : "many", has_few ? found->least : found->most,
              has_few ? "least" : "most");
    }
    return expr;
  }

  [[noreturn]] void refuse_function() const {
    if (lexer_.peek().is_any({"rank", "dense_rank", "row_number", "lag", "lead", "ntile"}))
      refuse_beyond(position(), "windows");
    std::vector<std::string> names{"count", "sum", "avg", "min", "max"};
    for (const qe::Function& function : qe::functions()) names.emplace_back(function.name);
    lexer_.unexpected(fmt::format("a function ({})", join(names)), names);
  }

  Datum number(const char* sign) {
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
    if (std::int64_t integer = 0; parse(integer)) return Datum::of_integer(integer);
    if (double real = 0; parse(real)) return Datum::of_double(real);
    lexer_.unexpected("a number");
  }

  Expr blob() {
    const std::string_view text = lexer_.peek().text;
    Buffer bytes;
    if (!parse_hex(text.substr(2, text.size() - 3), bytes))
      lexer_.unexpected("pairs of hexadecimal digits");
    return literal(Datum::of_blob(bytes), lexer_.take().position);
  }

  Expr date() {
    lexer_.expect("date");
    const std::optional<std::int64_t> days = parse_iso_date(lexer_.peek().unquoted());
    if (!days) lexer_.unexpected("a date such as '2024-03-01'");
    return literal(Datum::of_date(*days), lexer_.take().position);
  }

  static Expr literal(Datum value, std::size_t position) {
    Expr expr = Expr::of(value);
    expr.position = position;
    return expr;
  }
  std::size_t position() const { return lexer_.peek().position; }

  Parser& parser_;
  Lexer& lexer_;
};

}  // namespace

Expr parse_expression(Parser& parser) { return ExpressionParser(parser).any(); }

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

void mark_unsure(Expr& expr) {
  if (expr.args.empty()) {
    expr.may_be_keyword = true;
  } else {
    mark_unsure(expr.args[0]);
  }
}

std::optional<Compare> accept_comparison(Lexer& lexer) {
  if (lexer.peek().kind != Token::Kind::Symbol) return std::nullopt;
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

bool is_reserved(const Token& token) {
  return token.is_any({"and",    "as", "between", "case",   "distinct", "false", "from", "group",
                       "having", "in", "is",      "join",   "like",     "limit", "not",  "null",
                       "on",     "or", "order",   "select", "true",     "union", "where"});
}

}  // namespace quire::sql
