// create, drop and alter. See columns.cc for what stands in a table's brackets.
#include "base/names.h"
#include "sql/parser/grammar.h"

namespace quire::sql {
namespace {

[[noreturn]] void refuse_object(const Lexer& lexer) {
  lexer.unexpected("table, index, view or database",
                   std::array<std::string, 4>{"table", "index", "view", "database"});
}

// The select is parsed here only to find its end, and any error in its syntax.
Statement create_view(Parser& parser) {
  Lexer& lexer = parser.lexer;
  CreateView create;
  create.if_not_exists = accept_if_not_exists(lexer);
  create.name = lexer.name("a view name");
  if (lexer.peek().is("(")) create.columns = parse_column_names(lexer);
  lexer.expect("as");
  create.position = lexer.peek().position;
  parse_select(parser);
  create.text = lexer.text_since(create.position);
  if (lexer.parameters() > 0)
    fail_at(create.name.position, ErrorCode::Invalid, "a view cannot have parameters");
  return {std::move(create)};
}

Statement drop_view(Lexer& lexer) {
  const bool if_exists = lexer.accept("if", "exists");
  DropView drop{.view = lexer.name("a view"), .if_exists = if_exists};
  if (lexer.peek().is_any({"restrict", "cascade"}))
    drop.readers =
        lexer.take().is("cascade") ? DropView::Readers::Cascade : DropView::Readers::Restrict;
  return {std::move(drop)};
}

Statement create(Parser& parser) {
  Lexer& lexer = parser.lexer;
  if (lexer.accept("table")) return parse_new_table(parser);
  if (lexer.accept("view")) return create_view(parser);
  const Token word = lexer.peek();
  if (word.is("trigger"))
    refuse_unsupported(
        word.position,
        "triggers; SQLite's has, and with the extension quire_sqlite it runs on these tables");
  if (word.is_any({"temp", "temporary"}))
    refuse_unsupported(word.position, "temporary tables or views");
  if (word.is("materialized"))
    refuse_unsupported(word.position, "materialized views; write create table ... as");
  if (word.is("or"))
    refuse_unsupported(word.position, "\"create or replace\"; drop the view first");
  CreateIndex create;
  if (lexer.accept("unique")) create.spec.kind = rm::IndexKind::Unique;
  if (!lexer.accept("index")) refuse_object(lexer);
  create.if_not_exists = accept_if_not_exists(lexer);
  // An index may be called "on".
  if (create.if_not_exists || !lexer.peek().is("on") ||
      (lexer.peek(1).is("on") && !lexer.peek(2).is("(")))
    create.spec.name = lexer.name("an index name").text;
  lexer.expect("on");
  create.table = lexer.name("a table").text;
  parse_key(parser, create.table, create.spec);
  return {std::move(create)};
}

Statement drop(Lexer& lexer) {
  if (lexer.accept("view")) return drop_view(lexer);
  const bool is_index = lexer.accept("index");
  if (!is_index && !lexer.accept("table")) refuse_object(lexer);
  const bool if_exists = lexer.accept("if", "exists");
  if (is_index) return {DropIndex{.index = lexer.name("an index"), .if_exists = if_exists}};
  return {DropTable{.table = lexer.name("a table"), .if_exists = if_exists}};
}

// A column may be called "to" or "column".
Statement rename(Lexer& lexer, Rename::What what, Name owner) {
  Name column;
  if (what == Rename::What::Table && (!lexer.peek().is("to") || lexer.peek(2).is_name())) {
    what = Rename::What::Column;
    if (lexer.peek(2).is("to") && lexer.peek(3).is_name()) lexer.expect("column");
    column = lexer.name("\"to\" or a column");
  }
  lexer.expect("to");
  return {Rename{.what = what,
                 .owner = std::move(owner),
                 .column = std::move(column),
                 .name = lexer.name("the new name").text}};
}

// The parser does not know the column's type, so even a constant default is left for the table to
// convert.
Statement alter_column(Parser& parser, Name table) {
  Lexer& lexer = parser.lexer;
  using What = AlterColumn::What;
  if (!lexer.peek(1).is_any({"type", "set", "drop", "add"}) ||
      lexer.peek(2).is_any({"type", "set", "drop", "add"}))
    lexer.accept("column");
  AlterColumn alter{.what = What::Default,
                    .table = std::move(table),
                    .column = lexer.name("a column"),
                    .wanted = {},
                    .conversion = ""};
  if (lexer.accept("set", "data") || lexer.peek().is("type")) {
    lexer.expect("type");
    alter.what = What::Type;
    alter.wanted = parse_type(lexer).column();
    alter.keeps_collation = !lexer.peek().is("collate");
    alter.wanted.collation = accept_collation(lexer).value_or(rbf::Collation::Binary);
    if (lexer.accept("using")) alter.conversion = parse_to_store(parser, alter.table.text);
  } else if (lexer.accept("set", "default")) {
    alter.wanted.default_expression = parse_to_store(parser, "");
    alter.wanted.default_kind =
        clock_named(parse_stored_expression(alter.wanted.default_expression))
            .value_or(rbf::Default::Expression);
    if (alter.wanted.default_kind != rbf::Default::Expression)
      alter.wanted.default_expression.clear();
  } else if (lexer.accept("add")) {
    for (const char* word : {"generated", "by", "default", "as", "identity"}) lexer.expect(word);
    alter.wanted.default_kind = rbf::Default::NextId;
  } else if (!lexer.accept("drop", "default")) {
    if (!lexer.peek().is_any({"set", "drop"})) lexer.unexpected("type, set, drop or add");
    alter.what = What::NotNull;
    alter.wanted.not_null = lexer.take().is("set");
    if (!lexer.accept("not", "null")) lexer.unexpected("not null or default");
  }
  alter.wanted.name = alter.column.text;
  return {std::move(alter)};
}

Statement alter(Parser& parser) {
  Lexer& lexer = parser.lexer;
  if (lexer.accept("index")) {
    Name index = lexer.name("an index");
    lexer.expect("rename");
    return rename(lexer, Rename::What::Index, std::move(index));
  }
  lexer.expect("table");
  Name table = lexer.name("a table");
  if (lexer.accept("rename")) return rename(lexer, Rename::What::Table, std::move(table));
  if (lexer.accept("add"))
    return {AddToTable{.table = table, .spec = parse_addition(parser, table.text)}};
  if (lexer.accept("alter")) return alter_column(parser, std::move(table));
  if (!lexer.accept("drop")) lexer.unexpected("add, alter, drop or rename");
  if (lexer.peek(1).is_name() && lexer.accept("constraint"))
    return {DropConstraint{.table = std::move(table), .constraint = lexer.name("a constraint")}};
  lexer.accept("column");
  DropColumn drop{.table = std::move(table), .column = lexer.name("a column")};
  if (!lexer.accept("restrict") && lexer.accept("cascade")) drop.dependents = rm::Dependents::Drop;
  return {std::move(drop)};
}

}  // namespace

bool accept_if_not_exists(Lexer& lexer) {
  const bool is_there = lexer.accept("if", "not");
  if (is_there) lexer.expect("exists");
  return is_there;
}

std::optional<Statement> accept_definition(Parser& parser) {
  if (parser.lexer.accept("create")) return create(parser);
  if (parser.lexer.accept("drop")) return drop(parser.lexer);
  if (parser.lexer.accept("alter")) return alter(parser);
  return std::nullopt;
}

}  // namespace quire::sql
