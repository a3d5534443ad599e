// The statements. See queries.cc for select, and expressions.cc.
#include "base/names.h"
#include "sql/parser/grammar.h"

namespace quire::sql {
namespace {

// An index is read in either direction, so the one that a column asks for is of no account.
std::vector<std::string> key_columns(Lexer& lexer) {
  lexer.expect("(");
  std::vector<std::string> names = parse_list(lexer, [&] {
    Name name = lexer.name("a column");
    if (!lexer.accept("asc")) lexer.accept("desc");
    return std::move(name.text);
  });
  lexer.expect(")");
  return names;
}

bool accept_if_not_exists(Lexer& lexer) {
  const bool is_there = lexer.accept("if", "not");
  if (is_there) lexer.expect("exists");
  return is_there;
}

std::optional<Expr> where(Parser& parser) {
  return parser.lexer.accept("where") ? std::optional(parse_expression(parser)) : std::nullopt;
}

qe::RowList row_list(Parser& parser) {
  Lexer& lexer = parser.lexer;
  qe::RowList list;
  std::size_t place = 0;
  do {
    const std::size_t position = lexer.peek().position;
    const std::size_t first = place;
    lexer.expect("(");
    do {
      Expr value = parse_expression(parser);
      const bool is_literal = value.op == Expr::Op::Constant;
      qe::pack(std::array{is_literal ? value.constant.get() : Datum()}, list.packed);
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

// With or without brackets.
Select rows_to_store(Parser& parser) {
  if (!accept_subquery(parser)) return parse_select(parser);
  Select select = std::move(parser.subqueries.back());
  parser.subqueries.pop_back();
  return select;
}

Insert insert(Parser& parser) {
  Lexer& lexer = parser.lexer;
  Insert insert;
  lexer.expect("into");
  insert.table = lexer.name("a table");
  if (lexer.peek().is("(") && (!lexer.peek(1).is("select") || lexer.peek(2).is_any({",", ")"}))) {
    lexer.take();
    insert.columns = parse_list(lexer, [&] { return lexer.name("a column"); });
    lexer.expect(")");
  }
  if (lexer.peek().is_any({"select", "with"}) ||
      (lexer.peek().is("(") && lexer.peek(1).is("select"))) {
    parser.may_return = true;
    insert.rows = rows_to_store(parser);
  } else {
    lexer.expect("values");
    insert.rows = row_list(parser);
  }
  return insert;
}

Update update(Parser& parser) {
  Lexer& lexer = parser.lexer;
  Update update;
  update.table = lexer.name("a table");
  lexer.expect("set");
  update.assignments = parse_list(lexer, [&] {
    Name column = lexer.name("a column");
    lexer.expect("=");
    return std::pair(std::move(column), parse_expression(parser));
  });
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

void refuse_check(const Lexer& lexer) {
  if (lexer.peek().is("check") && lexer.peek(1).is("("))
    refuse_beyond(lexer.peek().position, "\"check\" constraints");
}

rm::ColumnSpec column_spec(Lexer& lexer) {
  refuse_check(lexer);
  rm::ColumnSpec spec;
  spec.column.name = lexer.name("a column").text;
  parse_type(lexer, spec.column);
  while (true) {
    if (lexer.accept("primary", "key")) {
      spec.key = rm::IndexKind::PrimaryKey;
    } else if (lexer.accept("unique")) {
      spec.key = std::max(spec.key, rm::IndexKind::Unique);
    } else if (lexer.accept("not", "null")) {
      spec.column.not_null = true;
    } else if (!lexer.accept("null")) {
      refuse_check(lexer);
      return spec;
    }
  }
}

Statement create_table(Parser& parser) {
  Lexer& lexer = parser.lexer;
  CreateTable create;
  create.if_not_exists = accept_if_not_exists(lexer);
  create.spec.name = lexer.name("a table name").text;
  if (lexer.accept("as")) {
    return {Query{CreateTableAs{.name = create.spec.name,
                                .if_not_exists = create.if_not_exists,
                                .select = rows_to_store(parser)}}};
  }
  lexer.expect("(");
  do {
    if (create.spec.primary_key.empty() && lexer.accept("primary", "key")) {
      create.spec.primary_key = key_columns(lexer);
    } else {
      create.spec.columns.push_back(column_spec(lexer));
    }
  } while (lexer.accept(","));
  lexer.expect(")");
  if (lexer.accept("layout") && !lexer.accept("slotted")) {
    lexer.expect("fixed");
    create.spec.layout = Layout::Fixed;
  }
  return {std::move(create)};
}

Statement create(Parser& parser) {
  Lexer& lexer = parser.lexer;
  if (lexer.accept("table")) return create_table(parser);
  if (lexer.peek().is_any({"view", "trigger"}))
    refuse_beyond(lexer.peek().position, lower(lexer.peek().text) + 's');
  rm::IndexSpec spec;
  if (lexer.accept("unique")) spec.kind = rm::IndexKind::Unique;
  if (!lexer.accept("index"))
    lexer.unexpected("table, index or database",
                     std::array<std::string, 3>{"table", "index", "database"});
  const bool if_not_exists = accept_if_not_exists(lexer);
  spec.name = lexer.name("an index name").text;
  lexer.expect("on");
  spec.table = lexer.name("a table").text;
  spec.columns = key_columns(lexer);
  return {CreateIndex{.spec = std::move(spec), .if_not_exists = if_not_exists}};
}

Statement drop(Lexer& lexer) {
  const bool is_index = lexer.accept("index");
  if (!is_index && !lexer.accept("table"))
    lexer.unexpected("table, index or database",
                     std::array<std::string, 3>{"table", "index", "database"});
  const bool if_exists = lexer.accept("if", "exists");
  if (is_index) return {DropIndex{.index = lexer.name("an index"), .if_exists = if_exists}};
  return {DropTable{.table = lexer.name("a table"), .if_exists = if_exists}};
}

Statement alter(Lexer& lexer) {
  lexer.expect("table");
  Name table = lexer.name("a table");
  const bool adds = lexer.accept("add");
  if (!adds && !lexer.accept("drop")) lexer.unexpected("add or drop");
  lexer.accept("column");
  if (adds) return {AddColumn{.table = std::move(table), .column = column_spec(lexer)}};
  return {DropColumn{.table = std::move(table), .column = lexer.name("a column")}};
}

std::optional<Statement> statement(Parser& parser) {
  Lexer& lexer = parser.lexer;
  const Mode mode = accept_mode(lexer);
  if (std::optional<Query> found = query(parser)) {
    found->mode = mode;
    return Statement{std::move(*found)};
  }
  if (mode != Mode::Run) lexer.unexpected("select, insert, update or delete");
  if (lexer.accept("create")) return create(parser);
  if (lexer.accept("drop")) return drop(lexer);
  if (lexer.accept("alter")) return alter(lexer);
  return std::nullopt;
}

}  // namespace

void parse_type(Lexer& lexer, rbf::Column& column) {
  std::vector<std::string> names;
  for (auto n = raw(Type::Int); n <= raw(Type::Blob); ++n)
    names.emplace_back(rbf::name_of(Type{n}));
  std::string word = lower(lexer.peek().text);
  for (const auto& [other, usual] : {std::pair("integer", "int"),
                                     {"smallint", "int"},
                                     {"float", "double"},
                                     {"boolean", "bool"},
                                     {"nvarchar", "varchar"}}) {
    if (word == other) word = usual;
  }
  const auto found = std::ranges::find(names, word);
  if (found == names.end()) lexer.unexpected(fmt::format("a type ({})", join(names)), names);
  lexer.take();
  column.type = static_cast<Type>(found - names.begin());
  if (column.type == Type::Double) lexer.accept("precision");
  if (column.type == Type::Varchar && !lexer.peek().is("(")) column.type = Type::Text;
  if (!rbf::has_length(column.type)) return;
  lexer.expect("(");
  column.length = static_cast<std::uint32_t>(
      std::min<std::uint64_t>(lexer.whole_number("a length"), UINT32_MAX));
  lexer.expect(")");
}

Mode accept_mode(Lexer& lexer) {
  if (!lexer.accept("explain")) return Mode::Run;
  return lexer.accept("analyze") ? Mode::Analyze : Mode::Explain;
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
  if (lexer.peek().is_any({"begin", "commit", "rollback"})) {
    fail_at(
        lexer.peek().position, ErrorCode::Invalid,
        "a transaction begins with Database::write(), and ends with its commit() or rollback()");
  }
  std::optional<Statement> found = accept_statement(lexer);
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
