// The parser of the course's command language. Many of its commands start with the same words as
// SQL's statements, so it also tells the two languages apart.
#pragma once

#include "course/language/command.h"
#include "sql/parser/lexer.h"

namespace quire::course {

// Parses one command. Returns nothing, and takes no token, if the text is not in this language.
std::optional<Command> accept_command(sql::Lexer& lexer);

// Returns true if the first few words can only start a command of this language.
bool starts_command(const sql::Lexer& lexer);
// Returns true if the text is exactly "create index COLUMN on TABLE". starts_command() leaves that
// command out, since it may also be the start of SQL's "create index NAME on TABLE (...)".
bool is_create_index(const sql::Lexer& lexer);

}  // namespace quire::course
