// The form that each of Quire's types has on SQLite's side. docs/sqlite.md has the table.
#pragma once

#include "sqlite/calls.h"

namespace quire::sqlite {

// One of SQLite's values. It only points at text and blobs.
struct Cell {
  int type = SQLITE_NULL;
  std::int64_t integer = 0;
  double real = 0;
  std::string_view bytes = {};

  bool is_number() const { return type == SQLITE_INTEGER || type == SQLITE_FLOAT; }
};

constexpr bool is_text(Type type) {
  return type == Type::Text || type == Type::Varchar || type == Type::Char;
}
constexpr bool is_integer(Type type) { return type == Type::Int || type == Type::BigInt; }
constexpr bool is_time(Type type) { return type == Type::Date || type == Type::Timestamp; }
constexpr bool is_numeric(Type type) {
  return !is_text(type) && !is_time(type) && type != Type::Blob;
}

// The declared type decides the column's affinity and its collation.
std::string declared_type(ColumnType type);

// Text that is not the row's own is kept in `storage`.
Cell read(const Row& row, std::size_t position, const Column& column, std::string& storage);
Cell read_as_text(const Row& row, std::size_t position, std::string& storage);
// Returns the column's current value in a form that can be written back exactly.
Value stored_value(const Row& row, std::size_t position, const Column& column,
                   std::string& storage);
// For a number's column, text that spells a number becomes one.
Cell read(sqlite3_value* value, bool as_number);
void give(sqlite3_context* context, Cell cell);

// The nearest of the column's values, or else what Quire will refuse.
Value value_for(ColumnType type, Cell cell);
// Of two from one column.
bool is_less(Cell a, Cell b);

}  // namespace quire::sqlite
