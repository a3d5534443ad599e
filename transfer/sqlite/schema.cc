#include "transfer/sqlite/schema.h"

#include "base/fail.h"

namespace quire::transfer::sqlite {
namespace {

using sql::Lexer;
using sql::Token;

// Takes one token, or all that stands in a pair of brackets.
void skip_item(Lexer& lexer) {
  int depth = 0;
  do {
    if (lexer.at_end()) lexer.unexpected("the rest of the definition");
    const Token token = lexer.take();
    depth += token.is("(") ? 1 : token.is(")") ? -1 : 0;
  } while (depth > 0);
}

// Takes items until the next token is one of `stops`, and returns their text.
std::string take_until(Lexer& lexer, std::initializer_list<std::string_view> stops) {
  const std::size_t start = lexer.peek().position;
  if (lexer.at_end() || lexer.peek().is_any(stops)) return "";
  while (!lexer.at_end() && !lexer.peek().is_any(stops)) skip_item(lexer);
  return std::string(lexer.text_since(start));
}

std::string take_bracketed(Lexer& lexer) {
  lexer.expect("(");
  std::string inside = take_until(lexer, {")"});
  lexer.expect(")");
  return inside;
}

std::vector<std::string> take_names(Lexer& lexer) {
  std::vector<std::string> names;
  lexer.expect("(");
  do {
    names.push_back(take_name(lexer));
    take_until(lexer, {",", ")"});
  } while (lexer.accept(","));
  lexer.expect(")");
  return names;
}

// These are the rules of section 3.1 of SQLite's "Datatypes In SQLite".
Affinity affinity_of(std::string_view type) {
  const auto has_any = [&](std::initializer_list<std::string_view> parts) {
    return std::ranges::any_of(
        parts, [&](std::string_view part) { return type.find(part) != std::string_view::npos; });
  };
  if (has_any({"int"})) return Affinity::Integer;
  if (has_any({"char", "clob", "text"})) return Affinity::Text;
  if (type.empty() || has_any({"blob"})) return Affinity::None;
  return has_any({"real", "floa", "doub"}) ? Affinity::Real : Affinity::Numeric;
}

// A TableParser reads the columns and the constraints of one table, or one of its indexes.
class TableParser {
 public:
  TableParser(Lexer& lexer, SourceTable& table, std::vector<std::string>& left_out)
      : lexer_(lexer), table_(table), left_out_(left_out) {}

  void parse_table() {
    lexer_.expect("(");
    do {
      if (lexer_.peek().is_any({"constraint", "primary", "unique", "check", "foreign"})) {
        parse_constraints(nullptr);
      } else {
        parse_column();
      }
    } while (lexer_.accept(","));
    lexer_.expect(")");
    const std::string options = lower(take_until(lexer_, {";"}));
    if (options.find("rowid") == std::string::npos) find_rowid_column();
    for (SourceColumn& column : table_.columns) {
      if (column.type == "any" && options.find("strict") != std::string::npos)
        column.affinity = Affinity::None;
    }
  }

  void parse_keys(rm::IndexSpec& index) {
    lexer_.expect("(");
    do {
      const bool is_column =
          lexer_.peek(1).is_any({",", ")", "collate", "asc", "desc", "autoincrement"});
      index.columns.push_back(is_column ? take_name(lexer_) : "");
      rm::KeySpec& key = index.keys.emplace_back();
      key.expression = take_until(lexer_, {",", ")", "collate", "asc", "desc", "autoincrement"});
      if (lexer_.accept("collate")) key.collation = collation();
      key.descending = !lexer_.accept("asc") && lexer_.accept("desc");
      lexer_.accept("autoincrement");
    } while (lexer_.accept(","));
    lexer_.expect(")");
  }

 private:
  void leave_out(std::string_view what) {
    left_out_.push_back(fmt::format("in table \"{}\", {}", table_.name, what));
  }

  rbf::Collation collation() {
    const std::string name = take_name(lexer_);
    if (!is_any(name, {"binary", "nocase"}))
      leave_out(fmt::format("the collation \"{}\"; those texts compare by their bytes", name));
    return same_name(name, "nocase") ? rbf::Collation::NoCase : rbf::Collation::Binary;
  }

  void parse_column() {
    SourceColumn column{.name = take_name(lexer_)};
    column.type = lower(
        take_until(lexer_, {",", ")", "constraint", "primary", "not", "null", "unique", "check",
                            "default", "collate", "references", "deferrable", "generated", "as"}));
    column.affinity = affinity_of(column.type);
    is_generated_ = false;
    parse_constraints(&column);
    if (is_generated_) {
      leave_out(fmt::format("the generated column \"{}\"", column.name));
      table_.generated_columns.push_back(column.name);
    } else {
      table_.columns.push_back(std::move(column));
    }
  }

  // `column` is null for the constraints of the whole table, which need no commas between them.
  void parse_constraints(SourceColumn* column) {
    for (std::string name; !lexer_.peek().is_any({",", ")"});) {
      if (lexer_.accept("constraint")) {
        name = take_name(lexer_);
        continue;
      }
      if (lexer_.peek().is_any({"primary", "unique"})) {
        parse_key(std::move(name), column);
      } else if (lexer_.accept("check")) {
        table_.checks.push_back({.name = std::move(name), .text = take_bracketed(lexer_)});
      } else if (lexer_.peek().is_any({"foreign", "references"})) {
        parse_foreign_key(std::move(name), column);
      } else if (lexer_.accept("on", "conflict")) {
        const Token word = lexer_.take();
        table_.resolves_conflicts = table_.resolves_conflicts || word.is_any({"ignore", "replace"});
        if (!word.is("abort"))
          leave_out(fmt::format("\"on conflict {}\"; say so in each insert", word.text));
      } else if (!accept_deferral() && (column == nullptr || !accept_column_option(*column))) {
        lexer_.unexpected("a constraint");
      }
      name.clear();
    }
  }

  bool accept_column_option(SourceColumn& column) {
    if (lexer_.accept("not", "null")) {
      column.not_null = true;
    } else if (lexer_.accept("collate")) {
      column.collation = collation();
    } else if (lexer_.accept("default")) {
      const std::size_t start = lexer_.peek().position;
      if (!lexer_.accept("-")) lexer_.accept("+");
      skip_item(lexer_);
      column.default_text = lexer_.text_since(start);
    } else if (lexer_.accept("as")) {
      skip_item(lexer_);
      is_generated_ = true;
    } else if (lexer_.peek().is_any(
                   {"null", "generated", "always", "stored", "virtual", "autoincrement"})) {
      lexer_.take();
    } else {
      return false;
    }
    return true;
  }

  void parse_key(std::string name, const SourceColumn* column) {
    const bool is_primary = lexer_.take().is("primary");
    if (is_primary) lexer_.expect("key");
    rm::IndexSpec index{.name = std::move(name),
                        .columns = {},
                        .kind = is_primary ? rm::IndexKind::PrimaryKey : rm::IndexKind::Unique,
                        .is_constraint = true};
    if (column == nullptr) {
      parse_keys(index);
    } else {
      index.columns = {column->name};
      if (!lexer_.accept("asc") && lexer_.accept("desc")) may_have_rowid_column_ = false;
    }
    table_.indexes.insert(is_primary ? table_.indexes.begin() : table_.indexes.end(),
                          std::move(index));
  }

  void parse_foreign_key(std::string name, const SourceColumn* column) {
    rm::ForeignKeyDef key{.columns = {}, .parent = "", .name = std::move(name)};
    if (lexer_.accept("foreign", "key")) key.columns = take_names(lexer_);
    if (column != nullptr) key.columns = {column->name};
    lexer_.expect("references");
    key.parent = take_name(lexer_);
    if (lexer_.peek().is("(")) key.parent_columns = take_names(lexer_);
    while (lexer_.peek().is_any({"on", "match"}) && !lexer_.peek(1).is("conflict")) {
      if (lexer_.take().is("match")) {
        lexer_.take();
        continue;
      }
      const Token event = lexer_.take();
      std::string words(lexer_.take().text);
      if (is_any(words, {"set", "no"})) words.append(" ").append(lexer_.take().text);
      const rm::Action action = rm::action_named(words).value_or(rm::Action::NoAction);
      if (event.is("delete")) key.on_delete = action;
      if (event.is("update")) key.on_update = action;
    }
    table_.foreign_keys.push_back(std::move(key));
  }

  // This belongs to the last foreign key, wherever it stands.
  bool accept_deferral() {
    const bool is_deferrable = lexer_.accept("deferrable");
    if (!is_deferrable && !lexer_.accept("not", "deferrable")) return false;
    const bool is_deferred = lexer_.accept("initially") && lexer_.take().is("deferred");
    if (!table_.foreign_keys.empty())
      table_.foreign_keys.back().is_deferred = is_deferrable && is_deferred;
    return true;
  }

  void find_rowid_column() {
    if (!may_have_rowid_column_ || table_.indexes.empty()) return;
    const rm::IndexSpec& key = table_.indexes[0];
    const std::size_t column = table_.find(key.columns[0]);
    if (key.kind == rm::IndexKind::PrimaryKey && key.columns.size() == 1 &&
        column != rm::kNoColumn &&
        is_any(table_.columns[column].type, {"integer", "\"integer\"", "'integer'", "[integer]"}))
      table_.rowid_column = column;
  }

  Lexer& lexer_;
  SourceTable& table_;
  std::vector<std::string>& left_out_;
  bool is_generated_ = false;
  bool may_have_rowid_column_ = true;  // SQLite makes an exception of "integer primary key desc".
};

}  // namespace

std::string take_name(Lexer& lexer) {
  if (!lexer.peek().is_name() && lexer.peek().kind != Token::Kind::String)
    lexer.unexpected("a name");
  return lexer.take().unquoted();
}

std::size_t SourceTable::find(std::string_view column) const {
  const auto found = std::ranges::find_if(
      columns, [&](const SourceColumn& each) { return same_name(each.name, column); });
  return found == columns.end() ? rm::kNoColumn : static_cast<std::size_t>(found - columns.begin());
}

bool SourceTable::hides(std::string_view column) const {
  return is_any(column, {"rowid", "oid", "_rowid_"}) ||
         std::ranges::any_of(generated_columns,
                             [&](const std::string& name) { return same_name(name, column); });
}

SourceTable* Schema::find(std::string_view name) {
  const auto found = by_name_.find(lower(name));
  return found == by_name_.end() ? nullptr : found->second;
}

// A full-text table keeps its texts in NAME_content. That comes as a table, so that they are not
// lost. So do all the tables of a module that is not known here.
void Schema::note_shadow_tables(Lexer& lexer, const std::string& owner) {
  const Token module = lexer.accept("using") ? lexer.take() : Token();
  const auto note = [&](std::initializer_list<std::string_view> suffixes) {
    for (const std::string_view suffix : suffixes)
      shadow_tables_.insert(lower(owner).append(suffix));
  };
  if (is_any(module.unquoted(), {"fts3", "fts4"}))
    note({"_segments", "_segdir", "_docsize", "_stat"});
  if (is_any(module.unquoted(), {"fts5"})) note({"_data", "_idx", "_docsize", "_config"});
  if (is_any(module.unquoted(), {"rtree", "rtree_i32", "geopoly"}))
    note({"_node", "_parent", "_rowid"});
}

void Schema::define_table(Lexer& lexer, std::string name) {
  if (find(name) != nullptr) fail(ErrorCode::Exists, "the table \"{}\" is defined twice", name);
  SourceTable& table =
      tables.emplace_back(SourceTable{.name = std::move(name), .number = tables.size()});
  table.is_internal =
      lower(table.name).starts_with("sqlite_") || shadow_tables_.contains(lower(table.name));
  by_name_[lower(table.name)] = &table;
  TableParser(lexer, table, left_out).parse_table();
}

void Schema::define(std::string_view statement) {
  Lexer lexer(statement);
  lexer.expect("create");
  const bool is_unique = lexer.accept("unique");
  const bool is_virtual = lexer.accept("virtual");
  if (!lexer.peek().is_any({"table", "index", "view", "trigger"}))
    lexer.unexpected("table, index, view or trigger");
  const Token kind = lexer.take();
  if (lexer.accept("if", "not")) lexer.expect("exists");
  std::string name = take_name(lexer);
  if (is_virtual || kind.is("trigger")) {
    left_out.push_back(
        fmt::format("the {} \"{}\"", is_virtual ? "virtual table" : "trigger", name));
    if (is_virtual) note_shadow_tables(lexer, name);
    has_trigger = has_trigger || !is_virtual;
  } else if (kind.is("table")) {
    define_table(lexer, std::move(name));
  } else if (kind.is("view")) {
    SourceView view{
        .name = std::move(name),
        .columns = lexer.peek().is("(") ? take_names(lexer) : std::vector<std::string>(),
        .select = ""};
    lexer.expect("as");
    view.select = take_until(lexer, {";"});
    views.push_back(std::move(view));
  } else {
    lexer.expect("on");
    SourceTable* table = find(take_name(lexer));
    if (table == nullptr) fail(ErrorCode::NotFound, "the index \"{}\" has no table", name);
    rm::IndexSpec index{.name = std::move(name),
                        .columns = {},
                        .kind = is_unique ? rm::IndexKind::Unique : rm::IndexKind::Plain};
    TableParser(lexer, *table, left_out).parse_keys(index);
    if (lexer.accept("where")) index.predicate = take_until(lexer, {";"});
    table->indexes.push_back(std::move(index));
  }
}

}  // namespace quire::transfer::sqlite
