// The catalog on disk: three ordinary heap files that describe every table, themselves included.
//
//   Tables   table-id, table-name, file-name
//   Columns  table-id, column-name, column-type, column-length, column-position,
//            column-not-null, column-field, table-version, table-layout
//   Indexes  table-id, index-name, file-name, index-kind, index-policy, column-name, key-position
//
// Indexes has a row for each column of each index. Positions start at 1. All columns are int or
// varchar, so the course interfaces can read them. A fourth table, for defaults and foreign keys,
// comes with the first of those: see rule_rows.h.
//
// "create table t (id int primary key, name varchar(20))" adds these rows:
//
//   Tables   4, 't', '4.tbl'
//   Columns  4, 'id',   0 (int),     4,  1, 1, 0, 2, 0
//            4, 'name', 2 (varchar), 20, 2, 0, 1, 2, 0
//   Indexes  4, 't_pkey', '4-1.idx', 2 (primary key), 0, 'id', 1
#pragma once

#include "rm/session.h"

namespace quire::rm {

inline constexpr const char* kTablesFile = "Tables";
inline constexpr std::array<const char*, 3> kSystemFiles{kTablesFile, "Columns", "Indexes"};

// In `column-length`, decimal(10,2) is 1002.
inline constexpr std::uint32_t kLengthPerDigit = 100;

// Without its file, which the loader finds or the writer makes.
TableDef system_table(std::int32_t id);

// Whether the directory has any of the three files.
bool has_system_tables(rbf::Pager& pager);

// Each of these gives the session a new catalog.
void create_system_tables(Session& session);
void load_catalog(Session& session);
// Leaves the session with none. Drops whichever of their files exist, catalog or not.
void drop_system_tables(Session& session);
// A new table has no `before`, and a dropped one no `after`. Returns the catalog's copy of `after`.
TableDefPtr record_change(Session& session, const TableDefPtr& before,
                          std::optional<TableDef> after);

// A name for a new file of that table, such as 4.tbl or 4-1.idx, with a number from `first` on.
std::string free_file_name(Session& session, std::int32_t table, std::string_view extension,
                           int first);

}  // namespace quire::rm
