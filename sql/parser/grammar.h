// This header declares what the parser's source files share.
//
// Only the words of is_reserved() are keywords everywhere. Any other may be a name, and is taken
// for a keyword only where no name could stand: "left" in "left join", "cast" before a bracket.
#pragma once

#include "sql/parser/parser.h"

namespace quire::sql {

struct Parser {
  Lexer& lexer;
  std::vector<Select> subqueries = {};
  std::size_t depth = 0;
  bool may_return = false;  // "returning" can follow the select, and so is no alias.
};

// "select all - 1 from t" subtracts from the column "all" if there is one. That is left Unsure, and
// parsed as the column, for the binder to settle.
enum class Quantifier : std::uint8_t { All, Distinct, Unsure };
Quantifier accept_quantifier(Lexer& lexer);
void mark_unsure(ParsedExpr& expr);

ParsedExpr parse_expression(Parser& parser);
// Parses one operand, with any sign. An operator can be in it only between brackets.
ParsedExpr parse_operand(Parser& parser);
std::vector<Item> parse_items(Parser& parser);
// Parses a select, from the word "select" on.
Select parse_select(Parser& parser);
// Takes "(select ...)", if it is there, and returns its number.
std::optional<std::uint32_t> accept_subquery(Parser& parser);

// Parses a select, with or without brackets.
Select parse_rows_to_store(Parser& parser);
// Returns nothing, and takes no token, unless the text starts with create, drop or alter.
std::optional<Statement> accept_definition(Parser& parser);

// These two parse what follows "create table" and "alter table T add".
Statement parse_new_table(Parser& parser);
rm::TableSpec parse_addition(Lexer& lexer);
// Parses the columns of an index, and then its policy.
void parse_key(Lexer& lexer, rm::IndexSpec& index);
bool accept_if_not_exists(Lexer& lexer);

}  // namespace quire::sql
