// The values that operators work on: literals, columns, brackets and "case".
#include <charconv>

#include "base/time/intervals.h"
#include "sql/parser/expression_parser.h"
#include "sql/parser/parser.h"

namespace quire::sql {

void ExpressionParser::value(ParsedExpr& expr) {
  expr.position = position();
  if (accept_literal(expr)) return;
  if (lexer_.peek().is_any({"?", ":"})) {
    parameter(expr);
  } else if (const std::optional<std::uint32_t> number = accept_subquery(parser_)) {
    expr.op = Op::Subquery;
    expr.number = number;
  } else if (lexer_.accept("(")) {
    const std::size_t start = expr.position;
    nested(expr, &ExpressionParser::any);
    if (lexer_.peek().is(",")) wrap(Op::Row, expr, start);
    while (lexer_.accept(",")) argument(expr);
    lexer_.expect(")");
  } else {
    named_value(expr);
  }
}

[[gnu::noinline]] bool ExpressionParser::accept_literal(ParsedExpr& expr) {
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
  } else if (token.is("interval") && lexer_.peek(1).kind == Token::Kind::String) {
    interval(expr);
  } else {
    return lexer_.accept("null");
  }
  return true;
}

std::size_t first_use(std::span<const Name> parameters, std::size_t number) {
  const std::string& name = parameters[number].text;
  if (name.empty()) return number;
  const auto has_name = [&](const Name& each) { return same_name(each.text, name); };
  return static_cast<std::size_t>(std::ranges::find_if(parameters, has_name) - parameters.begin());
}

// Each use of a name is listed, and stands for its first. The parser may read a part of the text
// twice.
[[gnu::noinline]] void ExpressionParser::parameter(ParsedExpr& expr) {
  const Token mark = lexer_.peek();
  const Token next = lexer_.peek(1);
  if (mark.is(":") && (next.kind != Token::Kind::Word || next.text.data() != mark.text.data() + 1))
    lexer_.unexpected("a value");
  expr.op = Op::Parameter;
  expr.number = lexer_.accept_parameter();
  std::vector<Name>& all = parser_.parameters;
  all.resize(lexer_.parameters());
  all.back() = {.text = mark.is(":") ? std::string(lexer_.take().text) : "",
                .position = mark.position};
  if (all.back().text.empty() != all.front().text.empty())
    fail_at(mark.position, ErrorCode::Invalid,
            "a statement cannot have both ? and :name; use one kind");
  expr.number = first_use(all, all.size() - 1);
}

void ExpressionParser::named_value(ParsedExpr& expr) {
  const Token token = lexer_.peek();
  const Token next = lexer_.peek(1);
  if (token.is("case") && !next.is(".")) {
    cases(expr);
  } else if (!token.is_name() || (is_reserved(token) && !next.is("."))) {
    lexer_.unexpected("a value");
  } else if (!next.is("(")) {
    expr.op = Op::Column;
    expr.is_quoted = token.text[0] == '"';
    expr.name = lexer_.name("a column").text;
    if (lexer_.accept(".")) expr.table = std::exchange(expr.name, lexer_.name("a column").text);
  } else if (token.is("exists")) {
    start(expr, Op::Exists);
    expr.number = accept_subquery(parser_);
    if (!expr.number) lexer_.unexpected("a select in brackets");
  } else if (token.is("cast")) {
    start(expr, Op::Cast);
    lexer_.expect("(");
    argument(expr);
    lexer_.expect("as");
    cast_type(expr);
    lexer_.expect(")");
  } else {
    call(expr);
  }
}

void ExpressionParser::cases(ParsedExpr& expr) {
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

void ExpressionParser::number(ParsedExpr& expr, const char* sign) {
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

// The standard writes interval '3' day, and PostgreSQL interval '3 days'.
void ExpressionParser::interval(ParsedExpr& expr) {
  lexer_.expect("interval");
  const Token literal = lexer_.take();
  std::string text = literal.unquoted();
  if (parse_scaled(text) && lexer_.peek().kind == Token::Kind::Word &&
      unit_named(lexer_.peek().text))
    text.append(" ").append(lexer_.take().text);
  expr = interval_literal(text, literal.position);
}

// Only a literal can be cast to an interval of months, since a kind must be known before any row.
[[gnu::noinline]] void ExpressionParser::cast_type(ParsedExpr& cast) {
  if (lexer_.peek().is_any({"decimal", "numeric"}) && !lexer_.peek(1).is("(")) {
    lexer_.take();
    cast.declared = {.type = Type::Decimal};  // The binder chooses its size.
  } else if (!lexer_.accept("interval")) {
    cast.declared = parse_type(lexer_);
  } else if (const Datum text = cast.args[0].constant.get(); text.kind() == Kind::Text) {
    cast = interval_literal(text.text(), cast.position);
  }
}

ParsedExpr interval_literal(std::string_view text, std::size_t position) {
  const std::optional<Interval> length = parse_interval(text);
  if (!length)
    fail_at(position, ErrorCode::Invalid,
            "{} is not an interval such as '3 days', '1 year 6 months' or '01:30:00'",
            quoted(Datum::of_text(text)));
  ParsedExpr months{.position = position, .constant = Datum(Kind::Months, length->months)};
  ParsedExpr time{.position = position, .constant = Datum(Kind::Duration, length->microseconds)};
  if (length->months == 0) return time;
  if (length->microseconds == 0) return months;
  return {.op = Op::Arithmetic,
          .args = {std::move(months), std::move(time)},
          .position = position,
          .operators = "+"};
}

}  // namespace quire::sql
