// The columns and the options of an index, and of a foreign key.
#include "sql/parser/grammar.h"

namespace quire::sql {
namespace {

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

void parse_policy(Lexer& lexer, rm::IndexSpec& index) {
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

bool accept_descending(Lexer& lexer) { return !lexer.accept("asc") && lexer.accept("desc"); }

// Any word may name a column here, even a reserved one, unless more of an expression follows it.
bool starts_plain_column(const Lexer& lexer) {
  return lexer.peek().is_name() &&
         lexer.peek(1).is_any({",", ")", "asc", "desc", "collate", "autoincrement"});
}

ParsedExpr key_value(Parser& parser) {
  if (!starts_plain_column(parser.lexer)) return parse_expression(parser);
  Name name = parser.lexer.name("a column");
  return {.op = Op::Column,
          .position = name.position,
          .collate = accept_collation(parser.lexer),
          .name = std::move(name.text)};
}

// An index takes the collation that is written last, as in "a || b collate nocase".
std::optional<rbf::Collation> last_collation(const ParsedExpr& value) {
  return value.collate || value.op != Op::Concatenate ? value.collate
                                                      : last_collation(value.args.back());
}

// A collation is one of the key's options, and so no part of its stored text.
std::string without_collation(const std::string& text) {
  Lexer lexer(text);
  while (!lexer.at_end() && !(lexer.peek().is("collate") && lexer.peek(2).kind == Token::Kind::End))
    lexer.take();
  return lexer.at_end() ? text : without_brackets(lexer.text_since(0));
}

void add_key_column(Parser& parser, std::string_view table, rm::IndexSpec& index) {
  Lexer& lexer = parser.lexer;
  const std::size_t start = lexer.peek().position;
  const ParsedExpr value = key_value(parser);
  const bool is_column =
      value.op == Op::Column && (value.table.empty() || same_name(value.table, table));
  if (value.op == Op::Constant)
    fail_at(start, ErrorCode::Invalid,
            "a key is a column or an expression of columns, and this is a constant");
  index.columns.push_back(is_column ? value.name : "");
  index.keys.push_back(
      {.expression = is_column ? "" : without_collation(text_to_store(parser, start, table)),
       .collation = last_collation(value),
       .descending = accept_descending(lexer)});
}

rm::Action action(Lexer& lexer) {
  if (lexer.accept("no", "action")) return rm::Action::NoAction;
  if (lexer.accept("set", "null")) return rm::Action::SetNull;
  if (lexer.accept("set", "default")) return rm::Action::SetDefault;
  if (!lexer.peek().is_any({"restrict", "cascade"}))
    lexer.unexpected("no action, restrict, cascade, set null or set default");
  return lexer.take().is("cascade") ? rm::Action::Cascade : rm::Action::Restrict;
}

// Returns true for "deferrable initially deferred".
bool accept_deferral(Lexer& lexer) {
  const bool is_refused = lexer.accept("not", "deferrable");
  if (!is_refused) lexer.accept("deferrable");
  if (!lexer.accept("initially") || lexer.accept("immediate")) return false;
  if (is_refused || !lexer.accept("deferred"))
    lexer.unexpected(is_refused ? "immediate" : "deferred or immediate");
  return true;
}

}  // namespace

std::optional<rbf::Collation> accept_collation(Lexer& lexer) {
  if (!lexer.accept("collate")) return std::nullopt;
  for (const rbf::Collation collation : {rbf::Collation::NoCase, rbf::Collation::Binary}) {
    if (!lexer.peek().is_name() || !same_name(lexer.peek().unquoted(), name_of(collation)))
      continue;
    lexer.take();
    return collation;
  }
  lexer.unexpected("a collation (nocase or binary)",
                   std::array<std::string, 2>{"nocase", "binary"});
}

ParsedExpr parse_key_value(Parser& parser) {
  ParsedExpr value = key_value(parser);
  accept_descending(parser.lexer);
  return value;
}

std::string parse_key(Parser& parser, std::string_view table, rm::IndexSpec& index) {
  Lexer& lexer = parser.lexer;
  std::string generated;
  lexer.expect("(");
  do {
    add_key_column(parser, table, index);
    if (index.kind == rm::IndexKind::PrimaryKey && lexer.accept("autoincrement"))
      generated = index.columns.back();
  } while (lexer.accept(","));
  lexer.expect(")");
  parse_policy(lexer, index);
  if (!index.is_constraint && lexer.accept("where"))
    index.predicate = parse_to_store(parser, table);
  return generated;
}

// A direction means nothing to a foreign key.
std::vector<std::string> parse_key_names(Lexer& lexer) {
  lexer.expect("(");
  std::vector<std::string> names = parse_list(lexer, [&] {
    Name name = lexer.name("a column");
    accept_descending(lexer);
    return std::move(name.text);
  });
  lexer.expect(")");
  return names;
}

rm::ForeignKeyDef parse_reference(Lexer& lexer, std::string name,
                                  std::vector<std::string> columns) {
  rm::ForeignKeyDef key{
      .columns = std::move(columns), .parent = lexer.name("a table").text, .name = std::move(name)};
  if (lexer.peek().is("(")) key.parent_columns = parse_key_names(lexer);
  lexer.accept("match", "simple");
  while (lexer.accept("on")) {
    if (!lexer.peek().is_any({"delete", "update"})) lexer.unexpected("delete or update");
    rm::Action& event = lexer.take().is("delete") ? key.on_delete : key.on_update;
    event = action(lexer);
  }
  key.is_deferred = accept_deferral(lexer);
  return key;
}

}  // namespace quire::sql
