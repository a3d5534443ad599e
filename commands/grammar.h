// What the shell's splitter, prompt and help need to know of the language's grammar.
#pragma once

#include <set>

#include "sql/parser/lexer.h"

namespace quire::commands {

// Returns every word that can start a statement in the shell.
std::vector<std::string> first_words();

// Passes over "explain changes" or "explain cache (...)", which a whole statement follows.
void skip_explain(sql::Lexer& lexer);
// Passes over "explain [analyze] [verbose]".
void skip_explain_mode(sql::Lexer& lexer);

// Returns true if the first few words start a statement that is neither SQL nor the course's.
bool is_command(const sql::Lexer& lexer);
// Returns true if they can only start one of the course's forms.
bool is_course_form(const sql::Lexer& lexer);
// Returns true if the text is just the course's "create index COLUMN on TABLE", with which SQL's
// "create index NAME on TABLE (...)" also starts.
bool is_course_create_index(const sql::Lexer& lexer);

// Returns a name as it must be typed, which is in quotes only if need be.
std::string as_typed(std::string_view name);

struct FunctionNames {
  std::set<std::string_view> scalar;
  std::set<std::string_view> aggregates;
  std::set<std::string_view> of_windows;
};
FunctionNames function_names();

}  // namespace quire::commands
