// The "from" of a select, and aliases.
#include "base/names.h"
#include "sql/parser/grammar.h"

namespace quire::sql {
namespace {

bool is_join_word(const Token& token) {
  return token.is_any({"inner", "left", "right", "full", "outer", "cross", "natural", "using"});
}

// The caller has taken the name, and a bracket follows.
void table_function(Parser& parser, Source& source) {
  Lexer& lexer = parser.lexer;
  const Name& name = source.table;
  if (same_name(name.text, "lateral")) refuse_unsupported(name.position, "\"lateral\"");
  if (!same_name(name.text, "generate_series"))
    refuse_unsupported(
        name.position,
        fmt::format("table function \"{}\"; the only one is generate_series", name.text));
  const Nesting nesting(parser.depth, lexer);
  lexer.expect("(");
  source.series = parse_list(lexer, [&] { return parse_expression(parser); });
  lexer.expect(")");
  if (source.series.size() < 2 || source.series.size() > 3)
    fail_at(name.position, ErrorCode::Invalid,
            "generate_series takes a first value, a last value, and perhaps a step");
}

void named_source(Parser& parser, Source& source) {
  Lexer& lexer = parser.lexer;
  if (const Token text = lexer.peek(); text.kind == Token::Kind::String)
    fail_at(text.position, ErrorCode::Invalid,
            "{} is text, and not a table; write its name without quotes, or as {}", text.text,
            enquote(text.unquoted(), '"'));
  source.table = lexer.name("a table");
  if (lexer.peek().is("(")) {
    table_function(parser, source);
  } else if (parser.table_uses) {
    ++(*parser.table_uses)[lower(source.table.text)];
  }
}

Source joined_sources(Parser& parser, std::size_t& tables);

Source one_source(Parser& parser, std::size_t& tables) {
  Lexer& lexer = parser.lexer;
  Source source{.table = {.text = "", .position = lexer.peek().position},
                .subquery = accept_subquery(parser)};
  if (!source.subquery && lexer.accept("(")) {
    const Nesting nesting(parser.depth, lexer);
    source = joined_sources(parser, tables);
    lexer.expect(")");
    if (!source.sides.empty()) return source;
  } else if (++tables > kMaxTables) {
    fail_at(source.table.position, ErrorCode::Limit, "a select joins at most {} tables",
            kMaxTables);
  } else if (!source.subquery) {
    named_source(parser, source);
  }
  if (std::optional<std::string> alias = accept_alias(parser, true)) {
    source.alias = std::move(*alias);
    if (lexer.peek().is("(")) source.column_aliases = parse_column_names(lexer);
  }
  return source;
}

// Takes the words up to "join", and returns false if there are none.
bool accept_join(Lexer& lexer, Source& join) {
  join.is_natural = lexer.accept("natural");
  if (lexer.peek().is("outer"))
    fail_at(lexer.peek().position, ErrorCode::Invalid,
            "an outer join needs left, right or full before it");
  if (lexer.peek().is_any({"left", "right", "full"})) {
    const Token side = lexer.take();
    join.join = side.is("left")    ? JoinKind::Left
                : side.is("right") ? JoinKind::Right
                                   : JoinKind::Full;
    lexer.accept("outer");
  } else if (!lexer.accept("inner") && !join.is_natural && !lexer.peek().is("join")) {
    return false;
  }
  lexer.expect("join");
  return true;
}

// Every kind of join binds alike, from the left.
Source joined_sources(Parser& parser, std::size_t& tables) {
  Lexer& lexer = parser.lexer;
  Source left = one_source(parser, tables);
  while (true) {
    Source join{.table = {.text = "", .position = lexer.peek().position}};
    const bool is_cross = lexer.accept(",") || lexer.accept("cross", "join");
    if (!is_cross && !accept_join(lexer, join)) return left;
    join.sides.push_back(std::move(left));
    join.sides.push_back(one_source(parser, tables));
    if (!is_cross && !join.is_natural) {
      if (lexer.accept("using")) {
        join.using_columns = parse_column_names(lexer);
      } else {
        lexer.expect("on");
        join.on = parse_expression(parser);
      }
    }
    left = std::move(join);
  }
}

}  // namespace

Source parse_from(Parser& parser) {
  std::size_t tables = 0;
  return joined_sources(parser, tables);
}

std::optional<std::string> accept_alias(Parser& parser, bool is_of_table) {
  Lexer& lexer = parser.lexer;
  if (lexer.accept("as")) return lexer.name(is_of_table ? "an alias" : "a name").text;
  const Token& word = lexer.peek();
  // Other engines read "a isnull" as a test, so it must not become a column of that name.
  if (!word.is_name() || is_reserved(word) || starts_set_operation(lexer) ||
      (is_of_table ? is_join_word(word) : word.is_any({"isnull", "notnull"})) ||
      (parser.may_return && word.is("returning")) ||
      (word.is("offset") &&
       (lexer.peek(1).kind == Token::Kind::Number || lexer.peek(1).is_any({"?", ":", "("}))) ||
      (word.is("fetch") && lexer.peek(1).is_any({"first", "next"})) ||
      (word.is("window") && lexer.peek(1).is_name() && lexer.peek(2).is("as")))
    return std::nullopt;
  // In "from t wher a = 1", the error is better put at "wher" than at "a".
  const Token after = lexer.peek(1);
  const bool ends_well = after.kind == Token::Kind::End || is_reserved(after) ||
                         is_join_word(after) ||
                         after.is_any({",", ")", ";", "returning", "except", "intersect", "window",
                                       "set", "offset", "fetch"});
  if (!ends_well && !suggestion(word.text, clause_words()).empty()) return std::nullopt;
  return lexer.name("an alias").text;
}

std::vector<Name> parse_column_names(Lexer& lexer) {
  lexer.expect("(");
  std::vector<Name> names = parse_list(lexer, [&] { return lexer.name("a column"); });
  lexer.expect(")");
  return names;
}

}  // namespace quire::sql
