// An SQLite database's schema, as its `create` statements declare it. The parser takes all that
// SQLite does. It keeps expressions as text, since only Quire's compiler can tell whether they will
// work here.
#pragma once

#include <deque>
#include <set>

#include "rm/schema/ddl.h"
#include "sql/parser/lexer.h"

namespace quire::transfer::sqlite {

// A column's affinity is the type that SQLite turns a value into, if that loses nothing.
enum class Affinity : std::uint8_t { None, Text, Numeric, Integer, Real };

struct SourceColumn {
  std::string name;
  std::string type = {};  // This is in lower case, and may be any words or none.
  Affinity affinity = Affinity::None;
  bool not_null = false;
  rbf::Collation collation = rbf::Collation::Binary;
  std::string default_text = {};
};

struct SourceTable {
  std::string name;
  std::size_t number = 0;  // This is its position among the tables.
  std::vector<SourceColumn> columns = {};
  std::size_t rowid_column = rm::kNoColumn;  // This is the `integer primary key`, if it has one.
  std::vector<rm::IndexSpec> indexes = {};
  std::vector<rm::CheckDef> checks = {};
  std::vector<rm::ForeignKeyDef> foreign_keys = {};
  std::vector<std::string> generated_columns = {};  // These are left out.
  bool resolves_conflicts = false;  // A constraint has "on conflict ignore" or "replace".
  bool is_internal = false;         // SQLite keeps such a table for itself, or for a virtual table.

  // Returns kNoColumn if there is no such column.
  std::size_t find(std::string_view column) const;
  // Returns true for a column that SQLite has and the import leaves out: rowid, or a generated one.
  bool hides(std::string_view column) const;
};

struct SourceView {
  std::string name;
  std::vector<std::string> columns;
  std::string select;
};

class Schema {
 public:
  // Adds what the statement creates. Throws if it is no `create` that SQLite stores.
  void define(std::string_view statement);
  // Returns null if there is no such table.
  SourceTable* find(std::string_view name);

  std::deque<SourceTable> tables;
  std::vector<SourceView> views;
  // Each of these names something that cannot come, such as: the trigger "t".
  std::vector<std::string> left_out;
  bool has_trigger = false;

 private:
  void note_shadow_tables(sql::Lexer& lexer, const std::string& owner);
  void define_table(sql::Lexer& lexer, std::string name);

  std::map<std::string, SourceTable*> by_name_;  // The names are in lower case.
  // A virtual table keeps its own data in shadow tables. These are their names, in lower case.
  std::set<std::string> shadow_tables_;
};

// Takes a name, which SQLite also accepts in single quotes, as in: create table 't' (...)
std::string take_name(sql::Lexer& lexer);

}  // namespace quire::transfer::sqlite
