// The parts of the shell's own parser, for each other.
#pragma once

#include "cli/language/statement.h"
#include "sql/parser/parser.h"

namespace quire::cli {

using sql::Lexer;
using sql::Token;

// Each gives nothing, and takes nothing, unless the statement starts as one of its own.
std::optional<Statement> parse_course_form(Lexer& lexer);
std::optional<Statement> parse_command(Lexer& lexer);

// They look at the first few words only.
bool is_course_form(const Lexer& lexer);
bool is_command(const Lexer& lexer);
// All but this one, which may also be the start of SQL's "create index NAME on TABLE (...)".
bool is_course_create_index(const Lexer& lexer);

// Every word that can start a statement.
std::vector<std::string> first_words();

}  // namespace quire::cli
