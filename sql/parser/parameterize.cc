#include "sql/parser/parameterize.h"

#include <charconv>

#include "sql/parser/lexer.h"

namespace quire::sql {
namespace {

std::optional<OwnedDatum> value_of(const Token& literal) {
  if (literal.kind == Token::Kind::String) return Datum::of_text(literal.unquoted());
  std::int64_t integer = 0;
  const char* const end = std::to_address(literal.text.end());
  const auto [stop, error] = std::from_chars(std::to_address(literal.text.begin()), end, integer);
  if (literal.kind != Token::Kind::Number || error != std::errc() || stop != end)
    return std::nullopt;
  return Datum::of_integer(integer);
}

bool is_comparison(const Token& token) {
  return token.kind == Token::Kind::Symbol && token.is_any({"=", "<", ">", "<=", ">=", "<>"});
}

bool ends_operand(const Token& token) {
  return token.kind != Token::Kind::Symbol || token.is_any({")", ";"});
}

}  // namespace

// A subquery or an aggregate's filter may name a column after its text. A limit may cut pages from
// rows that tie, and each page must then be planned as the others were. So statements with those
// stay as they are.
std::optional<ParameterizedText> parameterize(std::string_view text) {
  Lexer lexer(text);
  if (!lexer.take().is_any({"select", "update", "delete"})) return std::nullopt;
  ParameterizedText result;
  bool is_in_condition = false;
  for (Token before, last; !lexer.at_end();) {
    const Token token = lexer.take();
    if (token.is_any({"?", ":", "select", "limit", "filter"})) return std::nullopt;
    if (token.is_any({"where", "on"})) is_in_condition = true;
    if (token.is_any({"group", "having", "order", "returning"})) is_in_condition = false;
    const bool is_compared =
        is_in_condition && before.is_name() && is_comparison(last) && ends_operand(lexer.peek());
    if (std::optional<OwnedDatum> value = is_compared ? value_of(token) : std::nullopt) {
      if (result.values.empty()) result.text = text;
      result.values.push_back(std::move(*value));
      result.text.replace(token.position, token.text.size(), token.text.size(),
                          ' ')[token.position] = '?';
    }
    before = std::exchange(last, token);
  }
  return result.values.empty() ? std::nullopt : std::optional(std::move(result));
}

}  // namespace quire::sql
