// The expressions that are stored with a table as text: checks, defaults, and parts of indexes.
#include "base/text.h"
#include "sql/parser/grammar.h"

namespace quire::sql {
namespace {

void require_storable(const Parser& parser, std::size_t position) {
  if (parser.defined_call) refuse_to_store(*parser.defined_call);
  if (parser.subqueries.empty() && parser.lexer.parameters() == 0) return;
  fail_at(position, ErrorCode::Invalid, "a check, a default or an index cannot have a {}",
          parser.subqueries.empty() ? "parameter" : "subquery");
}

void list_columns(const ParsedExpr& expr, std::map<std::size_t, const ParsedExpr*>& columns) {
  if (expr.op == Op::Column) columns[expr.position] = &expr;
  for (const ParsedExpr& arg : expr.args) list_columns(arg, columns);
}

// Returns what stands between the brackets, if one pair holds all of the text.
std::optional<std::string_view> inside_brackets(std::string_view text) {
  Lexer lexer(text);
  if (!lexer.accept("(")) return std::nullopt;
  const std::size_t start = lexer.peek().position;
  for (int depth = 0; !lexer.at_end() && (depth > 0 || !lexer.peek().is(")"));) {
    const Token token = lexer.take();
    depth += token.is("(") ? 1 : token.is(")") ? -1 : 0;
  }
  return lexer.peek(1).kind == Token::Kind::End ? std::optional(lexer.text_since(start))
                                                : std::nullopt;
}

}  // namespace

void refuse_to_store(const Name& defined_call) {
  fail_at(defined_call.position, ErrorCode::Invalid,
          "the definition of a table, an index or a view cannot call {}(), which this program has "
          "defined, since other programs would lack it",
          defined_call.text);
}

std::string without_brackets(std::string_view text) {
  while (const std::optional<std::string_view> inside = inside_brackets(text)) text = *inside;
  return std::string(text);
}

ParsedExpr parse_stored_expression(std::string_view text, std::optional<std::size_t> position) {
  Lexer lexer = position ? Lexer(text, *position) : Lexer(text);
  Parser parser{.lexer = lexer};
  ParsedExpr expr = parse_expression(parser);
  lexer.expect_end();
  require_storable(parser, expr.position);
  return expr;
}

std::string with_columns_respelt(std::string_view text,
                                 const std::function<std::string(const ParsedExpr&)>& spell) {
  const ParsedExpr parsed = parse_stored_expression(text);
  std::map<std::size_t, const ParsedExpr*> columns;
  list_columns(parsed, columns);
  std::string result;
  std::size_t copied = 0;
  for (const auto& [position, column] : columns) {
    const std::string spelling = spell(*column);
    if (spelling.empty()) continue;
    const Token last = Lexer(text.substr(position)).peek(column->table.empty() ? 0 : 2);
    result.append(text.substr(copied, position - copied)).append(spelling);
    copied = position + last.position + last.text.size();
  }
  return result.append(text.substr(copied));
}

// The table's name is left out of the text, so that the table can be renamed.
std::string text_to_store(const Parser& parser, std::size_t start, std::string_view table) {
  require_storable(parser, start);
  return with_columns_respelt(
      without_brackets(parser.lexer.text_since(start)), [&](const ParsedExpr& column) {
        return !column.table.empty() && same_name(column.table, table) ? name_text(column.name)
                                                                       : "";
      });
}

std::string parse_to_store(Parser& parser, std::string_view table) {
  const std::size_t start = parser.lexer.peek().position;
  parse_expression(parser);
  return text_to_store(parser, start, table);
}

std::string name_text(std::string_view name) {
  const bool is_word =
      !name.empty() && !is_digit(name[0]) && std::ranges::all_of(name, is_word_character);
  return is_word && !is_reserved(Lexer(name).peek()) ? std::string(name) : enquote(name, '"');
}

}  // namespace quire::sql
