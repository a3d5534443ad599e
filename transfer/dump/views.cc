#include "transfer/dump/views.h"

#include "base/names.h"
#include "base/text.h"
#include "sql/parser/parser.h"

namespace quire::transfer {
namespace {

// Spellings have the dump's name for each of Quire's, which is in lower case. If that depends on
// the table, it is empty.
using Spellings = std::map<std::string, std::string>;

Spellings spellings_in(const rm::Catalog& catalog, std::span<const DumpedTable> tables) {
  Spellings all;
  const auto add = [&](const std::string& own, const std::string& dumped) {
    std::string& known = all.try_emplace(lower(own), dumped).first->second;
    if (known != dumped) known.clear();
  };
  for (const DumpedTable& table : tables) {
    add(table.source->name, table.name);
    for (const DumpedColumn& column : table.columns) add(column.source->name, column.name);
  }
  for (const rm::ViewDefPtr& view : catalog.views()) {
    add(view->name, view->name);
    for (const std::string& column : view->columns) add(column, column);
  }
  return all;
}

// PostgreSQL puts a bare name in lower case, and knows only double quotes.
std::string respelt(std::string_view select, const Spellings& spellings) {
  std::string text;
  std::size_t copied = 0;
  for (sql::Lexer lexer(select); !lexer.at_end();) {
    const sql::Token token = lexer.take();
    if (!token.is_name()) continue;
    const std::string name = lower(token.unquoted());
    const auto found = spellings.find(name);
    const std::string& spelling =
        found == spellings.end() || found->second.empty() ? name : found->second;
    const bool is_bare = token.kind == sql::Token::Kind::Word;
    const bool may_be_keyword =
        is_reserved(token) || lexer.peek().is("(") || lexer.peek().kind == sql::Token::Kind::String;
    if (is_bare && (spelling == name || may_be_keyword)) continue;
    const bool is_in_doubt = found != spellings.end() && found->second.empty();
    text.append(select.substr(copied, token.position - copied))
        .append(enquote(is_in_doubt ? token.unquoted() : spelling, '"'));
    copied = token.position + token.text.size();
  }
  return text.append(select.substr(copied));
}

}  // namespace

std::string view_statements(const rm::Catalog& catalog, std::span<const DumpedTable> tables) {
  const Spellings spellings = tables.empty() ? Spellings() : spellings_in(catalog, tables);
  std::string statements;
  for (const rm::ViewDefPtr& view : catalog.views()) {
    std::vector<std::string> columns;
    for (const std::string& column : view->columns) columns.push_back(enquote(column, '"'));
    statements +=
        fmt::format("create view {} ({}) as {};\n", enquote(view->name, '"'), join(columns),
                    tables.empty() ? view->text : respelt(view->text, spellings));
  }
  return statements;
}

}  // namespace quire::transfer
