// The clauses of a select.
#include "base/names.h"
#include "sql/parser/grammar.h"

namespace quire::sql {
namespace {

bool is_join_word(const Token& token) {
  return token.is_any({"inner", "left", "right", "full", "outer", "cross", "natural", "using"});
}

bool starts_set_operation(const Lexer& lexer) {
  return lexer.peek().is("union") || (lexer.peek().is_any({"except", "intersect"}) &&
                                      lexer.peek(1).is_any({"select", "all", "distinct"}));
}

std::optional<std::string> accept_alias(Parser& parser, bool is_of_table) {
  Lexer& lexer = parser.lexer;
  if (lexer.accept("as")) return lexer.name(is_of_table ? "an alias" : "a name").text;
  const Token& word = lexer.peek();
  // Other engines read "a isnull" as a test, so it must not become a column of that name.
  if (!word.is_name() || is_reserved(word) || starts_set_operation(lexer) ||
      (is_of_table ? is_join_word(word) : word.is_any({"isnull", "notnull"})) ||
      (parser.may_return && word.is("returning")))
    return std::nullopt;
  // In "from t wher a = 1", the error is better put at "wher" than at "a".
  const Token after = lexer.peek(1);
  const bool ends_well = after.kind == Token::Kind::End || is_reserved(after) ||
                         is_join_word(after) ||
                         after.is_any({",", ")", ";", "returning", "except", "intersect"});
  if (!ends_well && !suggestion(word.text, clause_words()).empty()) return std::nullopt;
  return lexer.name("an alias").text;
}

Item select_item(Parser& parser) {
  Lexer& lexer = parser.lexer;
  Item item;
  item.position = lexer.peek().position;
  if (lexer.peek(1).is(".") && lexer.peek(2).is("*")) {
    item.name = lexer.name("a table").text;
    lexer.expect(".");
  }
  if (lexer.accept("*")) return item;
  item.value = parse_expression(parser);
  item.name = lexer.text_since(item.position);
  if (std::optional<std::string> alias = accept_alias(parser, false)) {
    item.name = std::move(*alias);
    item.is_alias = true;
  }
  return item;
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
    source.table = lexer.name("a table");
  }
  source.alias = accept_alias(parser, true).value_or(source.alias);
  return source;
}

void join_condition(Parser& parser, Source& join) {
  Lexer& lexer = parser.lexer;
  if (!lexer.accept("using")) {
    lexer.expect("on");
    join.on = parse_expression(parser);
    return;
  }
  lexer.expect("(");
  join.using_columns = parse_list(lexer, [&] { return lexer.name("a column"); });
  lexer.expect(")");
}

// Every kind of join binds alike, from the left.
Source joined_sources(Parser& parser, std::size_t& tables) {
  Lexer& lexer = parser.lexer;
  Source left = one_source(parser, tables);
  while (true) {
    if (lexer.peek().is_any({"right", "full", "natural"}))
      refuse_unsupported(lexer.peek().position, lower(lexer.peek().text) + " join");
    Source join{.is_left_join = lexer.accept("left")};
    const bool is_cross =
        !join.is_left_join && (lexer.accept(",") || lexer.accept("cross", "join"));
    if (join.is_left_join) {
      lexer.accept("outer");
      lexer.expect("join");
    } else if (!is_cross && !lexer.accept("join") && !lexer.accept("inner", "join")) {
      return left;
    }
    join.sides.push_back(std::move(left));
    join.sides.push_back(one_source(parser, tables));
    if (!is_cross) join_condition(parser, join);
    left = std::move(join);
  }
}

OrderItem order_item(Parser& parser) {
  Lexer& lexer = parser.lexer;
  OrderItem key{.value = parse_expression(parser), .ordering = {}};
  key.ordering.descending = !lexer.accept("asc") && lexer.accept("desc");
  key.ordering.nulls_first = !key.ordering.descending;
  if (lexer.accept("nulls")) {
    if (!lexer.peek().is_any({"first", "last"})) lexer.unexpected("first or last");
    key.ordering.nulls_first = lexer.take().is("first");
  }
  return key;
}

Count row_count(Lexer& lexer) {
  const std::size_t position = lexer.peek().position;
  if (const std::optional<std::uint32_t> number = lexer.accept_parameter())
    return ParsedExpr{.op = Op::Parameter, .position = position, .number = number};
  return lexer.whole_number("a number of rows");
}

void last_clauses(Parser& parser, Select& select) {
  Lexer& lexer = parser.lexer;
  if (lexer.accept("where")) select.where = parse_expression(parser);
  if (lexer.accept("group")) {
    lexer.expect("by");
    select.group_by = parse_list(lexer, [&] { return parse_expression(parser); });
  }
  if (lexer.accept("having")) select.having = parse_expression(parser);
  if (lexer.accept("order")) {
    lexer.expect("by");
    select.order_by = parse_list(lexer, [&] { return order_item(parser); });
  }
  if (lexer.accept("limit")) {
    select.limit = row_count(lexer);
    if (lexer.accept("offset")) select.offset = row_count(lexer);
  }
}

}  // namespace

std::vector<Item> parse_items(Parser& parser) {
  return parse_list(parser.lexer, [&] { return select_item(parser); });
}

Select parse_select(Parser& parser) {
  Lexer& lexer = parser.lexer;
  if (lexer.peek().is("with")) refuse_unsupported(lexer.peek().position, "\"with\"");
  lexer.expect("select");
  Select select;
  const Quantifier quantifier = accept_quantifier(lexer);
  select.is_distinct = quantifier == Quantifier::Distinct;
  select.items = parse_items(parser);
  if (std::optional<ParsedExpr>& first = select.items[0].value;
      first && quantifier == Quantifier::Unsure)
    mark_unsure(*first);
  std::size_t tables = 0;
  if (lexer.accept("from")) select.from = joined_sources(parser, tables);
  last_clauses(parser, select);
  if (starts_set_operation(lexer))
    refuse_unsupported(lexer.peek().position, fmt::format("\"{}\"", lower(lexer.peek().text)));
  return select;
}

std::optional<std::uint32_t> accept_subquery(Parser& parser) {
  Lexer& lexer = parser.lexer;
  if (!lexer.peek().is("(")) return std::nullopt;
  const Token first = lexer.peek(1);
  if (!first.is_any({"select", "with"})) return std::nullopt;
  // Either word may also be a name.
  const Token second = lexer.peek(2);
  if (first.is("select") ? second.is_any({".", ",", ")"})
                         : !second.is_name() || is_reserved(second))
    return std::nullopt;

  const Nesting nesting(parser.depth, lexer, Nesting::kSubquery);
  lexer.expect("(");
  const bool may_return = std::exchange(parser.may_return, false);
  Select select = parse_select(parser);
  parser.may_return = may_return;
  lexer.expect(")");
  parser.subqueries.push_back(std::move(select));
  return parser.subqueries.size() - 1;
}

}  // namespace quire::sql
