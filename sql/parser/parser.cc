// The way in, and the statements that change rows. See also queries.cc, definitions.cc and
// expressions.cc.
#include "base/names.h"
#include "qe/expr/packing.h"
#include "sql/parser/grammar.h"

namespace quire::sql {
namespace {

std::optional<ParsedExpr> where(Parser& parser) {
  return parser.lexer.accept("where") ? std::optional(parse_expression(parser)) : std::nullopt;
}

ValuesClause row_list(Parser& parser) {
  Lexer& lexer = parser.lexer;
  const auto packed = std::make_shared<Buffer>();
  ValuesClause list{.packed = packed};
  std::size_t place = 0;
  do {
    const std::size_t position = lexer.peek().position;
    const std::size_t first = place;
    lexer.expect("(");
    do {
      ParsedExpr value = parse_expression(parser);
      const bool is_literal = value.is_plain_literal();
      qe::pack(std::array{is_literal ? value.constant.get() : Datum()}, *packed);
      if (!is_literal) list.formulas.emplace_back(place, std::move(value));
      ++place;
    } while (lexer.accept(","));
    lexer.expect(")");
    if (first > 0 && place - first != list.width)
      fail_at(position, ErrorCode::Invalid, "this row has {} values, and the first has {}",
              place - first, list.width);
    list.width = place - first;
  } while (lexer.accept(","));
  return list;
}

SetList set_list(Parser& parser) {
  Lexer& lexer = parser.lexer;
  lexer.expect("set");
  return parse_list(lexer, [&] {
    Name column = lexer.name("a column");
    lexer.expect("=");
    return std::pair(std::move(column), parse_expression(parser));
  });
}

std::vector<Name> column_list(Lexer& lexer) {
  lexer.expect("(");
  std::vector<Name> names = parse_list(lexer, [&] { return lexer.name("a column"); });
  lexer.expect(")");
  return names;
}

OnConflict on_conflict(Parser& parser) {
  Lexer& lexer = parser.lexer;
  OnConflict action;
  if (lexer.peek().is("(")) action.key = column_list(lexer);
  lexer.expect("do");
  if (lexer.accept("nothing")) return action;
  if (!lexer.accept("update")) lexer.unexpected("nothing or update");
  action.assignments = set_list(parser);
  action.where = where(parser);
  return action;
}

Insert insert(Parser& parser) {
  Lexer& lexer = parser.lexer;
  Insert insert;
  lexer.expect("into");
  insert.table = lexer.name("a table");
  if (lexer.peek().is("(") && (!lexer.peek(1).is("select") || lexer.peek(2).is_any({",", ")"})))
    insert.columns = column_list(lexer);
  if (lexer.peek().is_any({"select", "with"}) ||
      (lexer.peek().is("(") && lexer.peek(1).is("select"))) {
    parser.may_return = true;
    insert.rows = parse_rows_to_store(parser);
  } else if (!insert.columns.empty() || !lexer.accept("default", "values")) {
    lexer.expect("values");
    insert.rows = row_list(parser);
  }
  if (lexer.accept("on", "conflict")) insert.on_conflict = on_conflict(parser);
  return insert;
}

Update update(Parser& parser) {
  Lexer& lexer = parser.lexer;
  Update update;
  update.table = lexer.name("a table");
  update.assignments = set_list(parser);
  update.where = where(parser);
  return update;
}

std::optional<Query> query(Parser& parser) {
  Lexer& lexer = parser.lexer;
  if (lexer.peek().is_any({"select", "with"})) return Query{parse_select(parser)};
  Query change;
  if (lexer.accept("insert")) {
    change.body = insert(parser);
  } else if (lexer.accept("update")) {
    change.body = update(parser);
  } else if (lexer.accept("delete")) {
    lexer.expect("from");
    change.body = Delete{.table = lexer.name("a table"), .where = where(parser)};
  } else {
    return std::nullopt;
  }
  if (lexer.accept("returning")) change.returning = parse_items(parser);
  return change;
}

std::optional<Statement> statement(Parser& parser) {
  Lexer& lexer = parser.lexer;
  const Mode mode = accept_mode(lexer);
  if (std::optional<Query> found = query(parser)) {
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

Select parse_rows_to_store(Parser& parser) {
  if (!accept_subquery(parser)) return parse_select(parser);
  Select select = std::move(parser.subqueries.back());
  parser.subqueries.pop_back();
  return select;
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

std::optional<Statement> accept_statement(Lexer& lexer) {
  Parser parser{.lexer = lexer};
  std::optional<Statement> found = statement(parser);
  if (!found) return found;
  found->parameters = lexer.parameters();
  if (auto* query = std::get_if<Query>(&found->body))
    query->subqueries = std::move(parser.subqueries);
  return found;
}

Statement parse(std::string_view text) {
  if (text.size() > kMaxStatementBytes)
    fail(ErrorCode::Limit, "the statement is longer than the limit of 64 MiB");
  Lexer lexer(text);
  const bool explains_changes = accept_explain_changes(lexer);
  const std::size_t start = lexer.peek().position;
  std::optional<Statement> found = accept_statement(lexer);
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
    const std::array<std::string, 8> words{"select", "insert", "update", "delete",
                                           "create", "drop",   "alter",  "explain"};
    lexer.unexpected(fmt::format("a statement ({})", join(words)), words);
  }
  if (!lexer.peek().is(";")) lexer.expect_end();
  while (lexer.accept(";")) continue;
  if (!lexer.at_end())
    fail_at(lexer.peek().position, ErrorCode::Invalid,
            "a second statement starts here; give one at a time");
  return std::move(*found);
}

}  // namespace quire::sql
