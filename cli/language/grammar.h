// What the splitter, the prompt and the help need to know of the shell's grammar.
#pragma once

#include "cli/language/statement.h"
#include "course/language/parser.h"
#include "sql/parser/parser.h"

namespace quire::cli {

using sql::Lexer;
using sql::Token;

// Passes over "explain changes" or "explain cache (...)", which a whole statement follows.
void skip_explain(Lexer& lexer);
// Returns true if the first few words start one of the shell's own commands.
bool is_command(const Lexer& lexer);

// Returns every word that can start a statement.
std::vector<std::string> first_words();

}  // namespace quire::cli
