// SQL text to a Statement. Every error has its position.
#pragma once

#include "sql/parser/lexer.h"
#include "sql/parser/statement.h"

namespace quire::sql {

// One statement, with or without its semicolon.
Statement parse(std::string_view text);

// The parts, for a language that has SQL inside it.

// Gives nothing, and takes nothing, unless the text starts as SQL does.
std::optional<Statement> accept_statement(Lexer& lexer);
// Takes "explain [analyze] [verbose]", if it is there.
Mode accept_mode(Lexer& lexer);
// Takes "explain changes", if it is there. It comes before a whole statement, which must be one
// that changes something, or else is refused by the second of these.
bool accept_explain_changes(Lexer& lexer);
[[noreturn]] void refuse_to_explain_changes(std::size_t position);
std::optional<Compare> accept_comparison(Lexer& lexer);
std::optional<qe::Aggregation> aggregation_named(std::string_view name);
// Whether an unbound expression is the bare word current_date or current_timestamp, and which.
std::optional<rbf::Default> clock_named(const ParsedExpr& expr);
// Words that cannot be a column or an alias unless they are quoted.
bool is_reserved(const Token& token);
qe::DeclaredType parse_type(Lexer& lexer);
// What follows the word "default".
void parse_default(Lexer& lexer, rbf::Column& column);
std::optional<SavepointCommand> accept_savepoint_command(Lexer& lexer);

template <class ParseItem>
auto parse_list(Lexer& lexer, const ParseItem& parse_item) {
  std::vector<decltype(parse_item())> items;
  do {
    items.push_back(parse_item());
  } while (lexer.accept(","));
  return items;
}

}  // namespace quire::sql
