// What stands in a table's brackets: columns, their types, and constraints.
#include "base/names.h"
#include "qe/functions/functions.h"
#include "sql/parser/grammar.h"

namespace quire::sql {
namespace {

void expect_words(Lexer& lexer, std::initializer_list<std::string_view> words) {
  for (const std::string_view word : words) lexer.expect(word);
}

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

OnDelete action(Lexer& lexer) {
  if (lexer.accept("no", "action")) return OnDelete::NoAction;
  if (lexer.accept("set", "null")) return OnDelete::SetNull;
  if (!lexer.peek().is_any({"restrict", "cascade"}))
    lexer.unexpected("no action, restrict, cascade or set null");
  return lexer.take().is("cascade") ? OnDelete::Cascade : OnDelete::Restrict;
}

// From after the word "references".
ForeignKey reference(Lexer& lexer, std::string name, std::vector<std::string> columns) {
  ForeignKey key{
      .columns = std::move(columns), .parent = lexer.name("a table").text, .name = std::move(name)};
  if (lexer.peek().is("(")) key.parent_columns = key_columns(lexer);
  while (lexer.accept("on")) {
    const std::size_t position = lexer.peek().position;
    if (lexer.accept("delete")) {
      key.on_delete = action(lexer);
    } else if (!lexer.accept("update")) {
      lexer.unexpected("delete or update");
    } else if (action(lexer) > OnDelete::Restrict) {
      fail_at(position, ErrorCode::Invalid,
              "not supported: a key that is referred to cannot change, so \"on update\" is no "
              "action or restrict");
    }
  }
  return key;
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

void refuse_check(const Lexer& lexer) {
  if (lexer.peek().is("check") && lexer.peek(1).is("("))
    refuse_unsupported(lexer.peek().position, "\"check\" constraints");
}

std::string constraint_name(Lexer& lexer) {
  return lexer.accept("constraint") ? lexer.name("a name for the constraint").text : "";
}

// A column that is both unique and the primary key gets one index.
void add_column(Lexer& lexer, rm::TableSpec& table) {
  std::string column_name = lexer.name("a column").text;
  rbf::Column column = parse_type(lexer).column(std::move(column_name));
  rm::IndexSpec key{.name = "", .columns = {column.name}};
  while (true) {
    std::string name = constraint_name(lexer);
    const bool is_primary = lexer.accept("primary", "key");
    if (is_primary || lexer.accept("unique")) {
      key.kind = std::max(key.kind, is_primary ? rm::IndexKind::PrimaryKey : rm::IndexKind::Unique);
      if (!name.empty()) key.name = std::move(name);
    } else if (lexer.accept("references")) {
      table.foreign_keys.push_back(reference(lexer, std::move(name), {column.name}));
    } else if (lexer.accept("not", "null")) {
      column.not_null = true;
    } else if (lexer.accept("default")) {
      parse_default(lexer, column);
    } else if (lexer.peek().is_any({"generated", "autoincrement"})) {
      set_default(lexer, column, rbf::Default::NextId);
      table.last_id = lexer.take().is("generated") ? identity(lexer) : 0;
    } else if (!lexer.accept("null")) {
      refuse_check(lexer);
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

void add_constraint(Lexer& lexer, rm::TableSpec& table) {
  std::string name = constraint_name(lexer);
  refuse_check(lexer);
  if (lexer.accept("foreign", "key")) {
    std::vector<std::string> columns = key_columns(lexer);
    lexer.expect("references");
    table.foreign_keys.push_back(reference(lexer, std::move(name), std::move(columns)));
    return;
  }
  const bool is_primary = lexer.accept("primary", "key");
  if (!is_primary) lexer.expect("unique");
  table.indexes.push_back({.name = std::move(name),
                           .columns = {},
                           .kind = is_primary ? rm::IndexKind::PrimaryKey : rm::IndexKind::Unique});
  parse_key(lexer, table.indexes.back());
}

Type type_named(Lexer& lexer) {
  std::vector<std::string> names;
  for (auto n = raw(Type::Int); n <= raw(rbf::kLastType); ++n)
    names.emplace_back(rbf::name_of(Type{n}));
  std::string word = lower(lexer.peek().text);
  for (const auto& [other, usual] : {std::pair("integer", "int"),
                                     {"smallint", "int"},
                                     {"float", "double"},
                                     {"boolean", "bool"},
                                     {"nvarchar", "varchar"},
                                     {"datetime", "timestamp"},
                                     {"numeric", "decimal"}}) {
    if (word == other) word = usual;
  }
  const auto found = std::ranges::find(names, word);
  if (found == names.end()) lexer.unexpected(fmt::format("a type ({})", join(names)), names);
  lexer.take();
  return static_cast<Type>(found - names.begin());
}

qe::DeclaredType decimal_type(Lexer& lexer) {
  const std::size_t position = lexer.peek().position;
  const std::uint64_t digits = lexer.accept("(") ? lexer.whole_number("a number of digits") : 0;
  const std::uint64_t scale =
      digits > 0 && lexer.accept(",") ? lexer.whole_number("a number of decimals") : 0;
  if (!rbf::is_decimal_size(digits, scale))
    fail_at(position, ErrorCode::Invalid, "{}", rbf::kDecimalSizes);
  lexer.expect(")");
  return {.type = Type::Decimal,
          .length = static_cast<std::uint32_t>(digits),
          .scale = static_cast<std::uint8_t>(scale)};
}

std::shared_ptr<const ix::Shape> tree_shape(Lexer& lexer) {
  const std::size_t position = lexer.peek().position;
  const std::string text = lexer.string("a tree such as ((2 3) 5 (5 7 8))");
  try {
    return std::make_shared<const ix::Shape>(ix::parse_shape(text));
  } catch (const Error& error) {
    throw Error(error.code(), error.what(), position);
  }
}

// Parses what follows "policy textbook keys".
void parse_order(Lexer& lexer, rm::IndexSpec& index) {
  const std::size_t position = lexer.peek().position;
  const std::uint64_t keys = lexer.whole_number("the most keys in a node");
  if (keys < ix::Order::kLeastKeys || keys > UINT16_MAX)
    fail_at(position, ErrorCode::Invalid, "a node holds from 2 keys up to as many as fit its page");
  index.order.max_keys = static_cast<std::uint16_t>(keys);
  for (bool has_split = false;;) {
    if (!has_split && lexer.accept("split")) {
      if (!lexer.peek().is_any({"left", "right"})) lexer.unexpected("left or right");
      index.order.splits_left = lexer.take().is("left");
      has_split = true;
    } else if (!index.shape && lexer.accept("shape")) {
      index.shape = tree_shape(lexer);
    } else {
      return;
    }
  }
}

}  // namespace

qe::DeclaredType parse_type(Lexer& lexer) {
  const Type type = type_named(lexer);
  if (type == Type::Decimal) return decimal_type(lexer);
  if (type == Type::Double) lexer.accept("precision");
  if (type == Type::Timestamp && lexer.accept("(")) {
    if (lexer.peek().text != "6") lexer.unexpected("6, since a timestamp has microseconds,");
    lexer.take();
    lexer.expect(")");
  }
  if (type == Type::Timestamp && lexer.accept("without")) expect_words(lexer, {"time", "zone"});
  if (type == Type::Varchar && !lexer.peek().is("(")) return {.type = Type::Text};
  if (!rbf::has_length(type)) return {.type = type};
  lexer.expect("(");
  const std::uint64_t length = std::min<std::uint64_t>(lexer.whole_number("a length"), UINT32_MAX);
  lexer.expect(")");
  return {.type = type, .length = static_cast<std::uint32_t>(length)};
}

void parse_default(Lexer& lexer, rbf::Column& column) {
  set_default(lexer, column, rbf::Default::Constant);
  Parser parser{.lexer = lexer};
  const ParsedExpr value = parse_operand(parser);
  if (const std::optional<rbf::Default> clock = clock_named(value)) {
    column.default_kind = *clock;
  } else if (value.op == Op::Constant) {
    const bool needs_digits = is_exact(column.kind()) && !value.is_plain_literal();
    column.default_constant = needs_digits
                                  ? qe::exact_value_of_literal(value.digits, value.position, column)
                                  : value.constant;
  } else {
    fail_at(value.position, ErrorCode::Invalid,
            "not supported: a default is a constant, current_date or current_timestamp");
  }
}

void parse_key(Lexer& lexer, rm::IndexSpec& index) {
  index.columns = key_columns(lexer);
  const auto refuse_early_option = [&] {
    if (lexer.peek().is_any({"keys", "order", "split", "shape"}))
      fail_at(lexer.peek().position, ErrorCode::Invalid,
              "write policy textbook keys N, and then any split or shape; order d is keys 2d");
  };
  refuse_early_option();
  if (!lexer.accept("policy") || lexer.accept("tuned")) return;
  lexer.expect("textbook");
  index.policy = ix::Policy::Textbook;
  if (lexer.accept("keys")) {
    parse_order(lexer, index);
  } else {
    refuse_early_option();
  }
}

rm::TableSpec parse_addition(Lexer& lexer) {
  rm::TableSpec spec;
  if (starts_constraint(lexer)) {
    add_constraint(lexer, spec);
  } else {
    lexer.accept("column");
    add_column(lexer, spec);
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
      add_constraint(lexer, create.spec);
    } else {
      add_column(lexer, create.spec);
    }
  } while (lexer.accept(","));
  lexer.expect(")");
  if (lexer.accept("layout") && !lexer.accept("slotted")) {
    lexer.expect("fixed");
    create.spec.layout = Layout::Fixed;
  }
  return {std::move(create)};
}

}  // namespace quire::sql
