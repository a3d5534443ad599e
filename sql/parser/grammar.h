// This header declares what the parser's source files share.
//
// Only the words of is_reserved() are keywords everywhere. Any other may be a name, and is taken
// for a keyword only where no name could stand: "left" in "left join", "cast" before a bracket.
#pragma once

#include <map>

#include "sql/parser/parser.h"

namespace quire::sql {

struct Parser {
  SelectNumber add(Select select) {
    subqueries.push_back(std::move(select));
    return static_cast<SelectNumber>(subqueries.size() - 1);
  }

  Lexer& lexer;
  const qe::DefinedFunction* functions = nullptr;  // These are the program's.
  std::optional<Name> defined_call = {};           // This is the latest call of one of them.
  std::vector<Name> parameters = {};
  std::vector<Select> subqueries = {};
  std::size_t depth = 0;
  bool may_return = false;  // "returning" can follow the select, and so is no alias.
  // From the first "with" on, this counts how often each name, in lower case, is read as a table.
  std::optional<std::map<std::string, std::size_t>> table_uses = {};
};

// "select all - 1 from t" subtracts from the column "all" if there is one. That is left Unsure, and
// parsed as the column, for the binder to settle.
enum class Quantifier : std::uint8_t { All, Distinct, Unsure };
Quantifier accept_quantifier(Lexer& lexer);
void mark_unsure(ParsedExpr& expr);
bool starts_value(const Token& token);

// expressions.cc, operands.cc and calls.cc
ParsedExpr parse_expression(Parser& parser);
// Parses one operand, with any sign. An operator can be in it only between brackets.
ParsedExpr parse_operand(Parser& parser);
// Parses a window's definition, with its brackets.
WindowSpec parse_window(Parser& parser);

// queries.cc
// Returns true if the text goes on with "select", "with", "values", or one of them in brackets.
bool starts_select(const Lexer& lexer);
Select parse_select(Parser& parser);
// Parses the rest of a select, after any "with".
Select parse_select_body(Parser& parser);
// Takes "(select ...)", if it is there, and returns its number.
std::optional<SelectNumber> accept_subquery(Parser& parser);
bool starts_set_operation(const Lexer& lexer);
std::vector<Item> parse_items(Parser& parser);
// Takes "order by" and its keys, if they are there.
std::vector<OrderItem> accept_order(Parser& parser);
// Parses the rows that follow the word "values".
ValuesClause parse_rows(Parser& parser);
// Parses a "with" if there is one, and then calls `parse_rest` for the statement that it belongs
// to.
WithClause accept_with(Parser& parser, const std::function<void()>& parse_rest);

// sources.cc
// Parses what follows the word "from".
Source parse_from(Parser& parser);
std::optional<std::string> accept_alias(Parser& parser, bool is_of_table);
// Parses a list of columns, with its brackets.
std::vector<Name> parse_column_names(Lexer& lexer);

// stored_expressions.cc
// Parses an expression that is to be stored with the table, and returns its text.
std::string parse_to_store(Parser& parser, std::string_view table);
// Returns the text of such an expression, which has just been parsed and started at that position.
std::string text_to_store(const Parser& parser, std::size_t start, std::string_view table);
// Returns a valid expression without any brackets around all of it.
std::string without_brackets(std::string_view text);

// keys.cc
// Parses an index's columns, its policy, and any "where". Returns the name of a column that is
// followed by "autoincrement", or "".
std::string parse_key(Parser& parser, std::string_view table, rm::IndexSpec& index);
// Parses one of those columns, and passes over its direction.
ParsedExpr parse_key_value(Parser& parser);
// Parses the columns of a foreign key, with their brackets.
std::vector<std::string> parse_key_names(Lexer& lexer);
// Parses what follows the word "references".
rm::ForeignKeyDef parse_reference(Lexer& lexer, std::string name, std::vector<std::string> columns);

// definitions.cc and columns.cc
// Returns nothing, and takes no token, unless the text starts with create, drop or alter.
std::optional<Statement> accept_definition(Parser& parser);
// These two parse what follows "create table" and "alter table T add".
Statement parse_new_table(Parser& parser);
rm::TableSpec parse_addition(Parser& parser, std::string table);
bool accept_if_not_exists(Lexer& lexer);
[[noreturn]] void refuse_to_store(const Name& defined_call);

}  // namespace quire::sql
