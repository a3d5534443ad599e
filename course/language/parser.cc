#include "course/language/parser.h"

#include "base/names.h"
#include "sql/parser/parser.h"

namespace quire::course {
namespace {

using sql::Lexer;
using sql::Token;
using Op = Query::Op;
using Method = plans::JoinMethod;

constexpr std::string_view kAfterName = " ()[],=<>!";
constexpr std::size_t kDefaultSize = 10;

bool is_operator(const Token& token) {
  return token.is_any(
      {"project", "filter", "bnljoin", "inljoin", "ghjoin", "agg", "idxscan", "tblscan"});
}

// Each operator has a fixed number of parts, so brackets and commas carry no meaning and need not
// balance.
class QueryParser {
 public:
  explicit QueryParser(Lexer& lexer) : lexer_(lexer) {}

  Query whole() {
    Query parsed = query();
    skip_brackets();
    return parsed;
  }

 private:
  void skip_brackets() {
    while (lexer_.peek().is_any({"(", ")", "[", "]", ","})) lexer_.take();
  }
  bool accept(std::string_view word) {
    skip_brackets();
    return lexer_.accept(word);
  }
  void expect(std::string_view word) {
    skip_brackets();
    lexer_.expect(word);
  }
  Name word(std::string_view what) {
    skip_brackets();
    return lexer_.bare(kAfterName, what);
  }
  std::size_t number(std::string_view what) {
    skip_brackets();
    return lexer_.whole_number(what);
  }

  Query query() {
    const sql::Nesting nesting(depth_, lexer_);
    skip_brackets();
    Query node;
    if (!is_operator(lexer_.peek()) || lexer_.accept("tblscan")) {
      node.table = word("a table");
      return node;
    }
    const Token name = lexer_.take();
    node.inputs.push_back(query());
    if (name.is("project")) {
      projection(node);
    } else if (name.is("agg")) {
      aggregation(node);
    } else if (name.is_any({"filter", "idxscan"})) {
      node.op = name.is("filter") ? Op::Filter : Op::IndexScan;
      accept("where");
      condition(node);
    } else {
      join(node, name);
    }
    return node;
  }

  void condition(Query& node) {
    node.attributes.push_back(word("an attribute"));
    if (lexer_.accept("noop")) return;
    node.comparison = accept_comparison(lexer_);
    if (!node.comparison) lexer_.unexpected("a comparison");
    node.value = word("a value");
  }

  void projection(Query& node) {
    node.op = Op::Project;
    expect("get");
    while (lexer_.peek().is_any({"[", "("})) lexer_.take();
    node.attributes = parse_list(lexer_, [&] { return lexer_.bare(kAfterName, "an attribute"); });
  }

  void aggregation(Query& node) {
    node.op = Op::Aggregate;
    const std::optional<Name> group =
        accept("groupby") ? std::optional(word("an attribute")) : std::nullopt;
    expect("get");
    const qe::AggregationName* function = sql::aggregation_named(lexer_.peek().text);
    if (function == nullptr || function->aggregation > qe::Aggregation::Max)
      lexer_.unexpected("MIN, MAX, SUM, AVG or COUNT");
    lexer_.take();
    node.function = function->aggregation;
    node.attributes.push_back(word("an attribute"));
    if (group) node.attributes.push_back(*group);
    if (accept("partitions")) number("a number");
  }

  void join(Query& node, const Token& name) {
    node.op = Op::Join;
    if (name.is("inljoin")) node.method = Method::Index;
    if (name.is("ghjoin")) node.method = Method::Hash;
    node.inputs.push_back(query());
    expect("where");
    condition(node);
    if (!node.comparison) lexer_.unexpected("a comparison");
    node.attributes.push_back(node.value);
    node.size = accept("pages") || accept("records") || accept("partitions") ? number("a number")
                                                                             : kDefaultSize;
  }

  Lexer& lexer_;
  std::size_t depth_ = 0;
};

rbf::Column attribute_definition(Lexer& lexer) {
  std::string name = lexer.bare(kAfterName, "an attribute").text;
  lexer.expect("=");
  return parse_type(lexer).column(std::move(name));
}

// Parses "COLUMN on TABLE".
std::pair<Name, Name> column_on_table(Lexer& lexer) {
  Name column = lexer.name("an attribute");
  lexer.expect("on");
  return {std::move(column), lexer.name("a table")};
}

ChangeAttribute change_index(Lexer& lexer, ChangeAttribute::Verb verb) {
  auto [column, table] = column_on_table(lexer);
  return {.verb = verb, .table = std::move(table), .column = std::move(column)};
}

InsertTuple tuple_to_insert(Lexer& lexer) {
  InsertTuple insert{.table = lexer.name("a table"), .values = {}};
  lexer.leave_sql();
  lexer.expect("tuple");
  lexer.expect("(");
  insert.values = parse_list(lexer, [&] {
    Name name = lexer.bare(kAfterName, "an attribute");
    lexer.expect("=");
    const bool is_null = lexer.peek().is("null") && lexer.peek(1).is_any({",", ")"});
    Name value = lexer.bare(",)", "a value");
    return std::pair(std::move(name), is_null ? std::nullopt : std::optional(std::move(value)));
  });
  // The closing bracket is optional, unless a mistyped next line could have become part of a value.
  const std::optional<Name>& last = insert.values.back().second;
  if (last && std::ranges::any_of(lexer.text_since(last->position), sql::is_line_end) &&
      Lexer(lexer.text_since(last->position)).peek().kind != Token::Kind::String) {
    lexer.expect(")");
  } else {
    lexer.accept(")");
  }
  return insert;
}

Command print(Lexer& lexer) {
  if (lexer.peek(1).is_name()) {
    if (lexer.accept("attributes")) return PrintAttributes{lexer.name("a table")};
    if (lexer.accept("index")) {
      auto [column, table] = column_on_table(lexer);
      return PrintIndex{.column = std::move(column), .table = std::move(table)};
    }
    lexer.accept("body");
  }
  Name table = lexer.name("a table");
  for (const char* system_table : {"Tables", "Columns", "Indexes"}) {
    if (same_name(table.text, std::string("cli_") + system_table)) table.text = system_table;
  }
  sql::SelectCore select;
  select.items.emplace_back();
  select.from = {.table = std::move(table)};
  return sql::Statement{sql::Query{sql::Select{.body = std::move(select)}}};
}

Command create(Lexer& lexer) {
  if (lexer.accept("catalog")) return CreateCatalog{};
  if (lexer.accept("index")) return change_index(lexer, ChangeAttribute::Verb::CreateIndex);
  lexer.expect("table");
  return sql::Statement{sql::CreateTable{
      {.name = lexer.name("a table name").text,
       .columns = parse_list(lexer, [&] { return attribute_definition(lexer); })}}};
}

Command drop(Lexer& lexer) {
  if (lexer.accept("catalog")) return DropCatalog{};
  if (lexer.accept("index")) return change_index(lexer, ChangeAttribute::Verb::DropIndex);
  lexer.expect("attribute");
  Name column = lexer.bare(kAfterName, "an attribute");
  lexer.expect("from");
  return ChangeAttribute{.verb = ChangeAttribute::Verb::Drop,
                         .table = lexer.name("a table"),
                         .column = std::move(column)};
}

}  // namespace

bool is_create_index(const Lexer& lexer) {
  return lexer.peek().is("create") && lexer.peek(1).is("index") && lexer.peek(3).is("on") &&
         lexer.peek(4).is_name() && lexer.peek(5).kind == Token::Kind::End;
}

bool starts_command(const Lexer& lexer) {
  const Token& first = lexer.peek();
  if (first.is("select")) {
    Lexer rest = lexer;
    for (rest.take(); rest.accept("(");) continue;
    if (!is_operator(rest.take())) return false;
    // In SQL, "select project p from t" gives a column an alias.
    if (rest.peek(1).is("from")) return false;
    return rest.peek().is("(") ||
           (rest.peek().is_name() &&
            (!is_reserved(rest.peek()) || rest.peek().is_any({"group", "order"})));
  }
  if (first.is("insert")) return lexer.peek(3).is("tuple");
  if (first.is("create"))
    return lexer.peek(1).is("catalog") || (lexer.peek(1).is("table") && lexer.peek(3).is_name() &&
                                           lexer.peek(4).is_any({"=", "-"}));
  if (first.is("drop"))
    return lexer.peek(1).is_any({"catalog", "attribute"}) ||
           (lexer.peek(1).is("index") && lexer.peek(3).is("on"));
  return first.is_any({"print", "add"});
}

std::optional<Command> accept_command(Lexer& lexer) {
  Lexer query = lexer;
  const sql::Mode mode = sql::accept_mode(query);
  if (query.peek().is("select") && starts_command(query)) {
    if (mode.is_verbose)
      fail_at(
          lexer.peek().position, ErrorCode::Invalid,
          "explain verbose is for SQL; this SELECT names its operators, and has no logical plan");
    lexer = query;
    lexer.expect("select");
    lexer.leave_sql();
    return Select{.query = QueryParser(lexer).whole(), .mode = mode};
  }
  if (!starts_command(lexer) && !is_create_index(lexer)) return std::nullopt;
  if (lexer.accept("insert", "into")) return tuple_to_insert(lexer);
  if (lexer.accept("print")) return print(lexer);
  if (lexer.accept("create")) return create(lexer);
  if (lexer.accept("drop")) return drop(lexer);
  lexer.expect("add");
  lexer.expect("attribute");
  rm::TableSpec spec{.name = "", .columns = {attribute_definition(lexer)}};
  lexer.expect("to");
  return sql::Statement{sql::AddToTable{.table = lexer.name("a table"), .spec = std::move(spec)}};
}

}  // namespace quire::course
