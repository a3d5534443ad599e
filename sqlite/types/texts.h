// A text column that ignores case has a collation of Quire's in SQLite too, since SQLite's own
// nocase knows only the letters of ASCII.
#pragma once

#include "sqlite/calls.h"

namespace quire::sqlite {

inline constexpr const char* kCaselessCollation = "quire_nocase";
void register_caseless_collation(sqlite3* db);

// Text has no scale. So here a scale of 1 marks a text that ignores case, and the table that
// remembers an attached table's types needs no further column.
bool ignores_case(ColumnType type);
// Returns the table's columns, marked in that way.
std::vector<Column> columns_of(const TableView& table);

}  // namespace quire::sqlite
