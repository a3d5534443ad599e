// The parser turns SQL text into a Statement. Every error has its position in the text.
#pragma once

#include "sql/parser/lexer.h"
#include "sql/parser/statement.h"

namespace quire::sql {

// Parses one statement, with or without its semicolon. It may call the program's functions.
Statement parse(std::string_view text, const qe::DefinedFunction* functions = nullptr);

// Parses the select of a view. If it is given a position, all of its parts have that one.
Query parse_view(std::string_view text, std::optional<std::size_t> position = {});

// These two are for the text of an expression that a table's definition holds. The first takes a
// position as parse_view() does. The second returns the text with each column written as `spell`
// says, or as before if that gives "".
ParsedExpr parse_stored_expression(std::string_view text, std::optional<std::size_t> position = {});
std::string with_columns_respelt(std::string_view text,
                                 const std::function<std::string(const ParsedExpr&)>& spell);

// The functions below serve languages that have SQL inside them.

// Returns nothing, and takes no token, unless the text starts as SQL does.
std::optional<Statement> accept_statement(Lexer& lexer,
                                          const qe::DefinedFunction* functions = nullptr);
// Takes "explain [analyze] [verbose]", if it is there.
Mode accept_mode(Lexer& lexer);
// Takes "explain changes", if it is there. It comes before a whole statement, which must be one
// that changes something, or else is refused by the second of these.
bool accept_explain_changes(Lexer& lexer);
[[noreturn]] void refuse_to_explain_changes(std::size_t position);
std::optional<Compare> accept_comparison(Lexer& lexer);
// Returns null unless an aggregate or a window function has the name.
const qe::AggregationName* aggregation_named(std::string_view name);
// If the expression is the bare word current_date or current_timestamp, this returns which.
std::optional<rbf::Default> clock_named(const ParsedExpr& expr);
// Returns true for a word that cannot name a column or an alias unless it is quoted.
bool is_reserved(const Token& token);
// Returns a column's name as an expression must have it, which is in quotes only if need be.
std::string name_text(std::string_view name);
qe::DeclaredType parse_type(Lexer& lexer);
// Takes "collate NAME", if it is there.
std::optional<rbf::Collation> accept_collation(Lexer& lexer);
// Parses what follows the word "default".
void parse_default(Lexer& lexer, rbf::Column& column);
// Returns the number of the first parameter that has the name of this one. A "?" is its own first.
std::size_t first_use(std::span<const Name> parameters, std::size_t number);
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
