// The way in, and the statements that change rows. See also queries.cc, definitions.cc and
// expressions.cc.
#include "base/names.h"
#include "sql/parser/grammar.h"

namespace quire::sql {
namespace {

std::optional<ParsedExpr> where(Parser& parser) {
  return parser.lexer.accept("where") ? std::optional(parse_expression(parser)) : std::nullopt;
}

SetList set_list(Parser& parser) {
  Lexer& lexer = parser.lexer;
  lexer.expect("set");
  return parse_list(lexer, [&] {
    std::vector<Name> columns =
        lexer.peek().is("(") ? parse_column_names(lexer) : std::vector{lexer.name("a column")};
    if (lexer.peek().is("."))
      fail_at(columns[0].position, ErrorCode::Invalid,
              "a column after \"set\" takes no table; leave out \"{}.\"", columns[0].text);
    lexer.expect("=");
    return SetClause{.columns = std::move(columns), .value = parse_expression(parser)};
  });
}

OnConflict on_conflict(Parser& parser) {
  Lexer& lexer = parser.lexer;
  OnConflict action;
  if (lexer.accept("(")) {
    action.key = parse_list(lexer, [&] { return parse_key_value(parser); });
    lexer.expect(")");
    action.key_where = where(parser);
  }
  lexer.expect("do");
  if (lexer.accept("nothing")) return action;
  if (!lexer.accept("update")) lexer.unexpected("nothing or update");
  action.assignments = set_list(parser);
  action.where = where(parser);
  return action;
}

// Rows that are only listed may have "default", and are checked against their columns one by one.
std::variant<ValuesClause, Select> rows_to_insert(Parser& parser) {
  Lexer& lexer = parser.lexer;
  if (const Lexer start = lexer; lexer.peek().is("values") || !starts_select(lexer)) {
    lexer.expect("values");
    ValuesClause rows = parse_rows(parser);
    if (!starts_set_operation(lexer) && !lexer.peek().is_any({"order", "limit"})) return rows;
    lexer = start;
  }
  parser.may_return = true;
  return parse_select(parser);
}

// Parses the words that start an insert.
qe::Resolution resolution(Lexer& lexer) {
  if (lexer.take().is("replace")) return qe::Resolution::Replace;
  if (!lexer.accept("or") || lexer.accept("abort")) return qe::Resolution::Abort;
  if (!lexer.peek().is_any({"ignore", "replace"})) lexer.unexpected("ignore, replace or abort");
  return lexer.take().is("ignore") ? qe::Resolution::Ignore : qe::Resolution::Replace;
}

Insert insert(Parser& parser) {
  Lexer& lexer = parser.lexer;
  Insert insert;
  insert.resolution = resolution(lexer);
  lexer.expect("into");
  insert.table = lexer.name("a table");
  if (lexer.peek().is("(") && !starts_select(lexer)) insert.columns = parse_column_names(lexer);
  if (!insert.columns.empty() || !lexer.accept("default", "values"))
    insert.rows = rows_to_insert(parser);
  if (lexer.accept("on", "conflict")) insert.on_conflict = on_conflict(parser);
  return insert;
}

Source target(Parser& parser) {
  Source table{.table = parser.lexer.name("a table")};
  parser.may_return = true;
  if (!parser.lexer.peek().is("set")) table.alias = accept_alias(parser, true).value_or("");
  return table;
}

Update update(Parser& parser) {
  if (parser.lexer.peek().is("or") &&
      parser.lexer.peek(1).is_any({"ignore", "replace", "abort", "fail", "rollback"}))
    refuse_unsupported(parser.lexer.peek().position, "\"update or ...\"");
  Update update;
  update.target = target(parser);
  update.assignments = set_list(parser);
  if (parser.lexer.accept("from")) update.from = parse_from(parser);
  update.where = where(parser);
  return update;
}

std::optional<Query> change(Parser& parser) {
  Lexer& lexer = parser.lexer;
  Query change;
  if (lexer.peek().is_any({"insert", "replace"})) {
    change.body = insert(parser);
  } else if (lexer.accept("update")) {
    change.body = update(parser);
  } else if (lexer.accept("delete")) {
    lexer.expect("from");
    change.body = Delete{.target = target(parser), .where = where(parser)};
    if (lexer.peek().is("using"))
      refuse_unsupported(lexer.peek().position, "\"delete ... using\"; write where exists (...)");
  } else {
    return std::nullopt;
  }
  parser.may_return = false;
  if (lexer.accept("returning")) change.returning = parse_items(parser);
  return change;
}

std::optional<Query> query(Parser& parser) {
  if (!starts_select(parser.lexer)) return change(parser);
  std::optional<Query> found;
  WithClause with = accept_with(parser, [&] {
    found = change(parser);
    if (!found) found = Query{parse_select_body(parser)};
  });
  auto* select = std::get_if<Select>(&found->body);
  (select != nullptr ? select->with : found->with) = std::move(with);
  return found;
}

JoinMethod join_method(Lexer& lexer) {
  const std::array<std::string, 4> names{"block", "index", "hash", "merge"};
  return static_cast<JoinMethod>(lexer.expect_one_of(names));
}

// A bracket after "explain" may also start a select.
std::optional<PageBudget> accept_budget(Lexer& lexer) {
  constexpr std::uint64_t kMostPages = 1'000'000;
  if (!lexer.peek().is("(") || lexer.peek(1).is_any({"(", "select", "with", "values"}))
    return std::nullopt;
  PageBudget budget{.position = lexer.take().position};
  do {
    if (lexer.accept("join")) {
      budget.position = lexer.peek().position;
      budget.join = join_method(lexer);
    } else if (lexer.accept("pages")) {
      const std::size_t position = lexer.peek().position;
      budget.pages = lexer.whole_number("the number of pages of memory");
      if (budget.pages < 3 || budget.pages > kMostPages)
        fail_at(position, ErrorCode::Invalid,
                "the pages must be from 3, for two inputs and the output, up to {}", kMostPages);
    } else {
      lexer.unexpected("pages, join or a select",
                       std::array<std::string, 3>{"pages", "join", "select"});
    }
  } while (lexer.accept(","));
  if (!lexer.accept(")")) lexer.unexpected("a comma or \")\"");
  return budget;
}

std::optional<Statement> statement(Parser& parser) {
  Lexer& lexer = parser.lexer;
  Mode mode = accept_mode(lexer);
  if (mode.explains) mode.budget = accept_budget(lexer);
  if (mode.budget && !mode.analyzes)
    fail_at(mode.budget->position, ErrorCode::Invalid, "pages and join need \"explain analyze\"");
  if (std::optional<Query> found = query(parser)) {
    if (mode.budget && !std::holds_alternative<Select>(found->body))
      fail_at(mode.budget->position, ErrorCode::Invalid, "pages and join are for a select");
    found->mode = mode;
    return Statement{std::move(*found)};
  }
  if (mode.analyzes || mode.is_verbose) lexer.unexpected("select, insert, update or delete");
  if (mode.explains)
    lexer.unexpected("analyze, verbose, changes, select, insert, update or delete");
  if (std::optional<SavepointCommand> command = accept_savepoint_command(lexer))
    return Statement{std::move(*command)};
  return accept_definition(parser);
}

}  // namespace

Query parse_view(std::string_view text, std::optional<std::size_t> position) {
  Lexer lexer = position ? Lexer(text, *position) : Lexer(text);
  Parser parser{.lexer = lexer};
  Query view{parse_select(parser)};
  lexer.expect_end();
  if (lexer.parameters() > 0) lexer.unexpected("a view without parameters");
  view.subqueries = std::move(parser.subqueries);
  return view;
}

std::optional<SavepointCommand> accept_savepoint_command(Lexer& lexer) {
  using enum SavepointCommand::Verb;
  if (lexer.accept("savepoint")) return {{.verb = Set, .name = lexer.name("a name for it").text}};
  const bool rolls_back =
      lexer.peek().is("rollback") && lexer.peek(lexer.peek(1).is("transaction") ? 2 : 1).is("to");
  if (!rolls_back && !lexer.peek().is("release")) return std::nullopt;
  while (!lexer.take().is_any({"to", "release"})) continue;
  if (lexer.peek(1).is_name()) lexer.accept("savepoint");
  return {{.verb = rolls_back ? RollBackTo : Release, .name = lexer.name("a savepoint").text}};
}

Mode accept_mode(Lexer& lexer) {
  if (!lexer.accept("explain")) return {};
  const bool starts_verbose = lexer.accept("verbose");
  return {.explains = true,
          .analyzes = lexer.accept("analyze"),
          .is_verbose = starts_verbose || lexer.accept("verbose")};
}

bool accept_explain_changes(Lexer& lexer) { return lexer.accept("explain", "changes"); }

void refuse_to_explain_changes(std::size_t position) {
  fail_at(position, ErrorCode::Invalid,
          "explain changes takes a statement that changes a table or an index, such as insert, "
          "update, delete or create index");
}

std::optional<Statement> accept_statement(Lexer& lexer, const qe::DefinedFunction* functions) {
  Parser parser{.lexer = lexer, .functions = functions};
  std::optional<Statement> found = statement(parser);
  if (!found) return found;
  if (parser.defined_call && !std::holds_alternative<Query>(found->body))
    refuse_to_store(*parser.defined_call);
  found->parameters = std::move(parser.parameters);
  found->functions_version = qe::version_of(functions);
  if (auto* query = std::get_if<Query>(&found->body))
    query->subqueries = std::move(parser.subqueries);
  return found;
}

Statement parse(std::string_view text, const qe::DefinedFunction* functions) {
  if (text.size() > kMaxStatementBytes)
    fail(ErrorCode::Limit, "the statement is longer than the limit of 64 MiB");
  Lexer lexer(text);
  const bool explains_changes = accept_explain_changes(lexer);
  const std::size_t start = lexer.peek().position;
  std::optional<Statement> found = accept_statement(lexer, functions);
  if (explains_changes) {
    if (!found || !found->writes() || std::holds_alternative<SavepointCommand>(found->body))
      refuse_to_explain_changes(start);
    found->explains_changes = true;
  }
  if (!found && lexer.peek().is_any({"begin", "commit", "rollback"})) {
    fail_at(
        lexer.peek().position, ErrorCode::Invalid,
        "a transaction begins with Database::write(), and ends with its commit() or rollback()");
  }
  if (!found) {
    const std::array<std::string, 10> words{"select", "with",   "values", "insert", "update",
                                            "delete", "create", "drop",   "alter",  "explain"};
    lexer.unexpected(fmt::format("a statement ({})", join(words)), words);
  }
  if (!lexer.peek().is(";")) lexer.expect_end();
  while (lexer.accept(";")) continue;
  if (!lexer.at_end())
    fail_at(lexer.peek().position, ErrorCode::Invalid,
            "a second statement starts here; give one at a time, or use execute_script()");
  return std::move(*found);
}

}  // namespace quire::sql
