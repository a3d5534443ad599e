#include "commands/grammar.h"

#include "course/language/parser.h"
#include "qe/functions/functions.h"
#include "sql/parser/parser.h"

namespace quire::commands {
namespace {

// Its list of types may go on over several lines.
bool is_unfinished_load(sql::Lexer lexer) {
  if (!lexer.peek().is("load") || lexer.peek(2).kind != sql::Token::Kind::String) return false;
  int open = 0;
  for (; !lexer.at_end(); lexer.take())
    open += static_cast<int>(lexer.peek().is("(")) - static_cast<int>(lexer.peek().is(")"));
  return open > 0;
}

}  // namespace

std::vector<std::string> first_words() {
  return {"select",  "with",    "values", "insert",   "update",  "delete", "create",  "drop",
          "alter",   "begin",   "commit", "rollback", "explain", "load",   "replace", "export",
          "import",  "dump",    "show",   "describe", "use",     "check",  "vacuum",  "backup",
          "stats",   "inspect", "print",  "help",     "history", "quit",   "exit",    "savepoint",
          "release", "crash",   "read",   "set"};
}

void skip_explain(sql::Lexer& lexer) {
  if (!lexer.accept("explain", "cache")) {
    sql::accept_explain_changes(lexer);
    return;
  }
  while (!lexer.at_end() && !lexer.take().is(")")) continue;
}

void skip_explain_mode(sql::Lexer& lexer) { sql::accept_mode(lexer); }

// A dot or a backslash starts a command of another shell, which ends with its line too.
bool is_command(const sql::Lexer& lexer) {
  if (lexer.peek().is_any({"insert", "select"}) || is_unfinished_load(lexer)) return false;
  return lexer.peek().is_any({".",     "\\",      "backup",   "begin",     "check", "commit",
                              "crash", "pages",   "describe", "dump",      "exit",  "export",
                              "help",  "history", "import",   "inspect",   "load",  "quit",
                              "read",  "release", "rollback", "savepoint", "set",   "show",
                              "stats", "use",     "vacuum"}) ||
         (lexer.peek().is_any({"create", "drop"}) && lexer.peek(1).is("database"));
}

bool is_course_form(const sql::Lexer& lexer) { return course::starts_command(lexer); }
bool is_course_create_index(const sql::Lexer& lexer) { return course::is_create_index(lexer); }

std::string as_typed(std::string_view name) { return sql::name_text(name); }

FunctionNames function_names() {
  FunctionNames names{.scalar = {"iif"}, .aggregates = {}, .of_windows = {}};
  for (const qe::Function& row : qe::functions()) names.scalar.insert(row.name);
  for (const qe::AggregationName& row : qe::aggregation_names())
    (needs_window(row.aggregation) ? names.of_windows : names.aggregates).insert(row.name);
  return names;
}

}  // namespace quire::commands
