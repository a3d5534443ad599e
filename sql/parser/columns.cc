// What stands in a table's brackets: columns and constraints. See also types.cc and keys.cc.
#include "base/names.h"
#include "qe/functions/functions.h"
#include "sql/parser/grammar.h"

namespace quire::sql {
namespace {

void expect_words(Lexer& lexer, std::initializer_list<std::string_view> words) {
  for (const std::string_view word : words) lexer.expect(word);
}

void set_default(const Lexer& lexer, rbf::Column& column, rbf::Default kind) {
  if (column.has_default())
    fail_at(lexer.peek().position, ErrorCode::Invalid, "the column \"{}\" has two defaults",
            column.name);
  column.default_kind = kind;
}

// From after the word "generated". Returns the id before the first.
std::int64_t identity(Lexer& lexer) {
  if (!lexer.peek().is("by")) lexer.unexpected("\"by default as identity\"");
  expect_words(lexer, {"by", "default", "as", "identity"});
  if (!lexer.accept("(")) return 0;
  expect_words(lexer, {"start", "with"});
  const std::size_t position = lexer.peek().position;
  const std::uint64_t last = lexer.whole_number("the first id") - 1;
  if (last > INT64_MAX) fail_at(position, ErrorCode::Invalid, "the first id is a bigint from 1 up");
  lexer.expect(")");
  return static_cast<std::int64_t>(last);
}

std::string constraint_name(Lexer& lexer) {
  return lexer.accept("constraint") ? lexer.name("a name for the constraint").text : "";
}

// Parses what follows the word "check".
void add_check(Parser& parser, std::string name, rm::TableSpec& table) {
  Lexer& lexer = parser.lexer;
  lexer.expect("(");
  table.checks.push_back({.name = std::move(name), .text = parse_to_store(parser, table.name)});
  lexer.expect(")");
}

// An unsigned type becomes one that holds all its values, and a check that keeps out the others.
void make_unsigned(const Token& type, rbf::Column& column, rm::TableSpec& table) {
  if (!is_number(column.kind()))
    fail_at(type.position, ErrorCode::WrongType, "only a number can be unsigned");
  const std::uint32_t most = type.is("tinyint")     ? UINT8_MAX
                             : type.is("smallint")  ? UINT16_MAX
                             : type.is("mediumint") ? (1U << 24U) - 1
                                                    : UINT32_MAX;
  const std::string name = name_text(column.name);
  table.checks.push_back({.name = "",
                          .text = column.type == Type::Int
                                      ? fmt::format("{} between 0 and {}", name, most)
                                      : name + " >= 0"});
  if (column.type == Type::Int && most == UINT32_MAX) column.type = Type::BigInt;
}

rbf::Column name_and_type(Lexer& lexer, rm::TableSpec& table) {
  std::string name = lexer.name("a column").text;
  const Token type = lexer.peek();
  if (type.is_any({"serial", "smallserial", "bigserial"})) {
    return {.name = std::move(name),
            .type = lexer.take().is("bigserial") ? Type::BigInt : Type::Int,
            .default_kind = rbf::Default::NextId};
  }
  rbf::Column column = parse_type(lexer).column(std::move(name));
  if (lexer.accept("unsigned")) make_unsigned(type, column, table);
  return column;
}

void add_default(Parser& parser, rbf::Column& column) {
  Lexer& lexer = parser.lexer;
  set_default(lexer, column, rbf::Default::Constant);
  const std::size_t start = lexer.peek().position;
  const ParsedExpr value = parse_operand(parser);
  if (const std::optional<rbf::Default> clock = clock_named(value)) {
    column.default_kind = *clock;
  } else if (value.op == Op::Constant) {
    const bool needs_digits = is_exact(column.kind()) && !value.is_plain_literal();
    column.default_constant = needs_digits
                                  ? qe::exact_value_of_literal(value.digits, value.position, column)
                                  : value.constant;
  } else {
    column.default_kind = rbf::Default::Expression;
    column.default_expression = text_to_store(parser, start, "");
  }
}

// A column that is both unique and the primary key gets one index.
void add_column(Parser& parser, rm::TableSpec& table) {
  Lexer& lexer = parser.lexer;
  rbf::Column column = name_and_type(lexer, table);
  rm::IndexSpec key{.name = "", .columns = {column.name}, .is_constraint = true};
  while (true) {
    std::string name = constraint_name(lexer);
    const bool is_primary = lexer.accept("primary", "key");
    if (is_primary || lexer.accept("unique")) {
      key.kind = std::max(key.kind, is_primary ? rm::IndexKind::PrimaryKey : rm::IndexKind::Unique);
      if (!name.empty()) key.name = std::move(name);
      if (is_primary && !lexer.accept("asc")) lexer.accept("desc");
    } else if (lexer.accept("references")) {
      table.foreign_keys.push_back(parse_reference(lexer, std::move(name), {column.name}));
    } else if (lexer.accept("check")) {
      add_check(parser, std::move(name), table);
    } else if (const std::optional<rbf::Collation> collation = accept_collation(lexer)) {
      column.collation = *collation;
    } else if (lexer.accept("not", "null")) {
      column.not_null = true;
    } else if (lexer.accept("default")) {
      add_default(parser, column);
    } else if (lexer.peek().is_any({"generated", "autoincrement", "auto_increment"})) {
      set_default(lexer, column, rbf::Default::NextId);
      table.last_id = lexer.take().is("generated") ? identity(lexer) : 0;
    } else if (!lexer.accept("null")) {
      if (!name.empty()) lexer.unexpected("a constraint");
      break;
    }
  }
  if (key.kind != rm::IndexKind::Plain) table.indexes.push_back(std::move(key));
  table.columns.push_back(std::move(column));
}

// In "constraint int primary key" and "unique text", the first word is a column's name.
bool starts_constraint(const Lexer& lexer) {
  const std::size_t at = lexer.peek().is("constraint") && lexer.peek(1).is_name() ? 2 : 0;
  const bool has_key =
      lexer.peek(at).is_any({"primary", "foreign"}) && lexer.peek(at + 1).is("key");
  if (has_key && at == 0) return true;
  return (has_key || lexer.peek(at).is_any({"unique", "check"})) &&
         lexer.peek(at + (has_key ? 2 : 1)).is("(");
}

void add_key(Parser& parser, std::string name, rm::TableSpec& table) {
  Lexer& lexer = parser.lexer;
  const std::size_t position = lexer.peek().position;
  const bool is_primary = lexer.accept("primary", "key");
  if (!is_primary) lexer.expect("unique");
  table.indexes.push_back({.name = std::move(name),
                           .columns = {},
                           .kind = is_primary ? rm::IndexKind::PrimaryKey : rm::IndexKind::Unique,
                           .is_constraint = true});
  const std::string generated = parse_key(parser, table.name, table.indexes.back());
  if (generated.empty()) return;
  const auto column = std::ranges::find_if(
      table.columns, [&](const rbf::Column& each) { return same_name(each.name, generated); });
  if (column == table.columns.end())
    fail_at(position, ErrorCode::NotFound,
            "autoincrement needs the column \"{}\" to be defined before this key", generated);
  set_default(lexer, *column, rbf::Default::NextId);
}

void add_constraint(Parser& parser, rm::TableSpec& table) {
  Lexer& lexer = parser.lexer;
  std::string name = constraint_name(lexer);
  if (lexer.accept("check")) {
    add_check(parser, std::move(name), table);
  } else if (lexer.accept("foreign", "key")) {
    std::vector<std::string> columns = parse_key_names(lexer);
    lexer.expect("references");
    table.foreign_keys.push_back(parse_reference(lexer, std::move(name), std::move(columns)));
  } else {
    add_key(parser, std::move(name), table);
  }
}

// SQLite's two options change nothing here: every table is typed, and none shows its RIDs.
void accept_sqlite_options(Lexer& lexer) {
  if (!lexer.peek().is_any({"without", "strict"})) return;
  do {
    if (!lexer.accept("strict") && !lexer.accept("without", "rowid"))
      lexer.unexpected("strict or without rowid");
  } while (lexer.accept(","));
}

}  // namespace

void parse_default(Lexer& lexer, rbf::Column& column) {
  Parser parser{.lexer = lexer};
  add_default(parser, column);
}

rm::TableSpec parse_addition(Parser& parser, std::string table) {
  Lexer& lexer = parser.lexer;
  rm::TableSpec spec{.name = std::move(table)};
  if (starts_constraint(lexer)) {
    add_constraint(parser, spec);
  } else {
    lexer.accept("column");
    add_column(parser, spec);
  }
  return spec;
}

Statement parse_new_table(Parser& parser) {
  Lexer& lexer = parser.lexer;
  CreateTable create;
  create.if_not_exists = accept_if_not_exists(lexer);
  create.spec.name = lexer.name("a table name").text;
  if (lexer.accept("as")) {
    return {Query{CreateTableAs{.name = create.spec.name,
                                .if_not_exists = create.if_not_exists,
                                .select = parse_select(parser)}}};
  }
  lexer.expect("(");
  do {
    if (starts_constraint(lexer)) {
      add_constraint(parser, create.spec);
    } else {
      add_column(parser, create.spec);
    }
  } while (lexer.accept(","));
  lexer.expect(")");
  accept_sqlite_options(lexer);
  if (lexer.accept("layout") && !lexer.accept("slotted")) {
    lexer.expect("fixed");
    create.spec.layout = Layout::Fixed;
  }
  return {std::move(create)};
}

}  // namespace quire::sql
