// The clauses of a select, and the ways to combine selects. sources.cc has its "from".
#include "base/cancellation.h"
#include "base/names.h"
#include "qe/expr/packing.h"
#include "sql/parser/grammar.h"

namespace quire::sql {
namespace {

Item select_item(Parser& parser) {
  Lexer& lexer = parser.lexer;
  const Token first = lexer.peek();
  Item item;
  item.position = first.position;
  if (lexer.peek(1).is(".") && lexer.peek(2).is("*")) {
    item.name = lexer.name("a table").text;
    lexer.expect(".");
  }
  if (lexer.accept("*")) {
    item.length = lexer.text_since(first).size();
    return item;
  }
  item.value = parse_expression(parser);
  item.name = lexer.text_since(first);
  if (std::optional<std::string> alias = accept_alias(parser, false)) {
    item.name = std::move(*alias);
    item.is_alias = true;
  }
  return item;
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

Count row_count(Parser& parser) {
  Lexer& lexer = parser.lexer;
  const bool is_plain = lexer.peek().kind == Token::Kind::Number &&
                        !lexer.peek(1).is_any({"+", "-", "*", "/", "%", "::"});
  if (is_plain || lexer.at_end()) return lexer.whole_number("a number of rows");
  return parse_expression(parser);
}

// SQLite also writes "limit OFFSET, COUNT", and the standard "offset N rows fetch first N rows
// only".
void accept_limit(Parser& parser, Select& select) {
  Lexer& lexer = parser.lexer;
  if (lexer.accept("limit") && !lexer.accept("all")) {
    select.limit = row_count(parser);
    if (lexer.accept(",")) {
      select.offset = std::exchange(*select.limit, row_count(parser));
      return;
    }
  }
  const bool has_limit = select.limit.has_value();
  if (lexer.accept("offset")) {
    select.offset = row_count(parser);
    if (!has_limit) select.limit = std::uint64_t{INT64_MAX};
    if (lexer.peek().is_any({"row", "rows"})) lexer.take();
  }
  if (has_limit || !(lexer.accept("fetch", "first") || lexer.accept("fetch", "next"))) return;
  select.limit = lexer.peek().is_any({"row", "rows"}) ? Count(std::uint64_t{1}) : row_count(parser);
  if (!lexer.accept("row")) lexer.expect("rows");
  lexer.expect("only");
}

void group_by(Parser& parser, SelectCore& core) {
  Lexer& lexer = parser.lexer;
  lexer.expect("by");
  core.group_by = parse_list(lexer, [&] {
    if ((lexer.peek().is_any({"rollup", "cube"}) && lexer.peek(1).is("(")) ||
        (lexer.peek().is("grouping") && lexer.peek(1).is("sets")))
      refuse_unsupported(lexer.peek().position, "rollup, cube or grouping sets; write a union all");
    return parse_expression(parser);
  });
}

void select_core(Parser& parser, SelectCore& core) {
  Lexer& lexer = parser.lexer;
  lexer.expect("select");
  const Quantifier quantifier = accept_quantifier(lexer);
  core.is_distinct = quantifier == Quantifier::Distinct;
  if (core.is_distinct && lexer.peek().is("on") && lexer.peek(1).is("("))
    refuse_unsupported(lexer.peek().position, "\"distinct on\"; filter on row_number() over (...)");
  core.items = parse_items(parser);
  if (std::optional<ParsedExpr>& first = core.items[0].value;
      first && quantifier == Quantifier::Unsure)
    mark_unsure(*first);
  if (lexer.accept("from")) core.from = parse_from(parser);
  if (lexer.accept("where")) core.where = parse_expression(parser);
  if (lexer.accept("group")) group_by(parser, core);
  if (lexer.accept("having")) core.having = parse_expression(parser);
  if (!lexer.accept("window")) return;
  core.windows = parse_list(lexer, [&] {
    Name name = lexer.name("a name for the window");
    lexer.expect("as");
    return std::pair(std::move(name), parse_window(parser));
  });
}

SelectNumber bracketed_select(Parser& parser) {
  const Nesting nesting(parser.depth, parser.lexer, Nesting::kSubquery);
  parser.lexer.expect("(");
  const bool may_return = std::exchange(parser.may_return, false);
  const SelectNumber number = parser.add(parse_select(parser));
  parser.may_return = may_return;
  parser.lexer.expect(")");
  return number;
}

// Parses what may stand on either side of a set operator.
Select simple_select(Parser& parser) {
  Lexer& lexer = parser.lexer;
  Select select{.position = lexer.peek().position};
  if (lexer.peek().is("(")) {
    select.body = Compound{{{.select = bracketed_select(parser)}}};
  } else if (lexer.accept("values")) {
    select.body = parse_rows(parser);
  } else {
    select_core(parser, std::get<SelectCore>(select.body));
  }
  return select;
}

// If one of the operators follows, this makes the select the first term of a Compound. A term of
// "union" and "except" is a whole run of "intersect".
void accept_set_operations(Parser& parser, Select& select, bool of_intersect) {
  Lexer& lexer = parser.lexer;
  const auto goes_on = [&] {
    return starts_set_operation(lexer) && lexer.peek().is("intersect") == of_intersect;
  };
  if (!of_intersect) accept_set_operations(parser, select, true);
  if (!goes_on()) return;
  const std::size_t position = select.position;
  Compound compound{{{.select = parser.add(std::move(select))}}};
  while (goes_on()) {
    using enum qe::SetOperator;
    const qe::SetOperator op = lexer.take().is("union") ? Union : of_intersect ? Intersect : Except;
    const bool keeps_duplicates = !lexer.accept("distinct") && lexer.accept("all");
    select = simple_select(parser);
    if (!of_intersect) accept_set_operations(parser, select, true);
    compound.terms.push_back({parser.add(std::move(select)), op, keeps_duplicates});
  }
  select = {.body = std::move(compound), .position = position};
}

// The words that start a select may also be names, as in "(values + 1)" and "(with, x)".
bool starts_with_keyword(Lexer lexer) {
  const Token first = lexer.take();
  const Token second = lexer.peek();
  if (first.is("select")) return !second.is_any({".", ",", ")"});
  if (first.is("values")) return second.is("(");
  return first.is("with") && second.is_name() && !is_reserved(second);
}

// In "((select 1) union select 2)" the outer brackets hold a select, and in "((select 1) + 2)" they
// do not. What follows the inner ones tells.
bool starts_subquery(Lexer lexer) {
  if (!lexer.accept("(")) return false;
  std::size_t depth = 0;
  while (depth <= kMaxNesting && lexer.accept("(")) ++depth;
  if (!starts_with_keyword(lexer)) return false;
  if (depth == 0) return true;
  while (depth > 0 && !lexer.at_end()) {
    const Token token = lexer.take();
    depth += (token.is("(") ? 1 : 0) - (token.is(")") ? 1 : 0);
  }
  return starts_set_operation(lexer) || lexer.peek().is_any({"order", "limit"});
}

}  // namespace

bool starts_select(const Lexer& lexer) {
  if (!lexer.peek().is("(")) return lexer.peek().is_any({"select", "with", "values"});
  Lexer inside = lexer;
  while (inside.accept("(")) continue;
  return starts_with_keyword(inside);
}

bool starts_set_operation(const Lexer& lexer) {
  return lexer.peek().is("union") ||
         (lexer.peek().is_any({"except", "intersect"}) &&
          lexer.peek(1).is_any({"select", "values", "(", "all", "distinct"}));
}

std::vector<Item> parse_items(Parser& parser) {
  return parse_list(parser.lexer, [&] { return select_item(parser); });
}

std::vector<OrderItem> accept_order(Parser& parser) {
  if (!parser.lexer.accept("order")) return {};
  parser.lexer.expect("by");
  return parse_list(parser.lexer, [&] { return order_item(parser); });
}

ValuesClause parse_rows(Parser& parser) {
  Lexer& lexer = parser.lexer;
  const auto packed = std::make_shared<Buffer>();
  ValuesClause list{.packed = packed};
  std::size_t place = 0;
  do {
    const std::size_t position = lexer.peek().position;
    const std::size_t first = place;
    check_cancellation();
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

// A table's uses are those of its name up to the end of the statement, other than in its own
// select.
WithClause accept_with(Parser& parser, const std::function<void()>& parse_rest) {
  Lexer& lexer = parser.lexer;
  WithClause with;
  if (!lexer.accept("with")) {
    parse_rest();
    return with;
  }
  with.is_recursive = !lexer.peek(1).is_any({"as", "("}) && lexer.accept("recursive");
  auto& uses = parser.table_uses ? *parser.table_uses : parser.table_uses.emplace();
  std::vector<std::size_t> most_uses_inline;
  with.tables = parse_list(lexer, [&] {
    if (lexer.peek().is("with") && lexer.peek(2).is_any({"as", "("}) &&
        !lexer.peek(1).is_any({"as", "("}))
      fail_at(lexer.peek().position, ErrorCode::Invalid,
              "write \"with\" only once, before all its tables");
    WithClause::Table table{.name = lexer.name("a name for the table")};
    if (lexer.peek().is("(")) table.columns = parse_column_names(lexer);
    lexer.expect("as");
    const bool is_inline = lexer.accept("not", "materialized");
    table.wants_storing = !is_inline && lexer.accept("materialized");
    if (lexer.peek(1).is_any({"insert", "update", "delete"}))
      refuse_unsupported(lexer.peek(1).position, "changes inside \"with\"");
    table.select = bracketed_select(parser);
    most_uses_inline.push_back(is_inline ? SIZE_MAX : uses[lower(table.name.text)] + 1);
    return table;
  });
  parse_rest();
  for (std::size_t i = 0; i < with.tables.size(); ++i) {
    WithClause::Table& table = with.tables[i];
    table.wants_storing = table.wants_storing || uses[lower(table.name.text)] > most_uses_inline[i];
  }
  return with;
}

Select parse_select_body(Parser& parser) {
  Lexer& lexer = parser.lexer;
  Select select = simple_select(parser);
  accept_set_operations(parser, select, false);
  select.order_by = accept_order(parser);
  accept_limit(parser, select);
  if (starts_set_operation(lexer))
    fail_at(lexer.peek().position, ErrorCode::Invalid,
            "a select with its own order by or limit needs brackets before \"{}\"",
            lower(lexer.peek().text));
  return select;
}

Select parse_select(Parser& parser) {
  Select select;
  WithClause with = accept_with(parser, [&] { select = parse_select_body(parser); });
  select.with = std::move(with);
  return select;
}

std::optional<SelectNumber> accept_subquery(Parser& parser) {
  if (!parser.lexer.peek().is("(") || !starts_subquery(parser.lexer)) return std::nullopt;
  return bracketed_select(parser);
}

}  // namespace quire::sql
