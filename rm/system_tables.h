// The system catalog on disk: three ordinary tables that describe every table, themselves included.
// They are read into a Catalog (catalog.h) when the database opens, and kept in step with it.
//
//   Tables   table-id, table-name, file-name
//   Columns  table-id, column-name, column-type, column-length, column-position,
//            column-not-null, column-field, table-version, table-layout
//   Indexes  table-id, index-name, file-name, index-kind, index-policy, column-name, key-position
//
// Indexes has a row for each column of each index, with no name for an expression. Positions start
// at 1. All columns are int or varchar, so a course's test programs (docs/course.md) can read them.
// A fourth table (rules/rule_rows.h) is created when the first default, check, foreign key, view or
// the like is declared.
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

// In `index-policy`, a textbook tree of `keys 4` is 41, or 42 with `split left`.
inline constexpr std::int64_t kPolicyPerKey = 10;

// Returns a system table's definition. The caller must find or create its file.
TableDef system_table(std::int32_t id);

// Returns true if the directory has any of the three files.
bool has_system_tables(rbf::Pager& pager);

// Creates the system tables of a new database, and gives the session their catalog.
void create_system_tables(Session& session);
// Reads the system tables, and gives the session the catalog that they describe.
void load_catalog(Session& session);
// Drops whichever system tables exist, even without a catalog, and leaves the session with none.
void drop_system_tables(Session& session);
// Records a change to one table's definition, both in the system tables and in a new catalog. A new
// table has no `before`, and a dropped one no `after`. Returns the catalog's copy of `after`.
TableDefPtr record_change(Session& session, const TableDefPtr& before,
                          std::optional<TableDef> after);
// Does the same for a view.
void record_view_change(Session& session, const ViewDefPtr& before, std::optional<ViewDef> after);

// Returns an unused name for a file of that table, such as 4.tbl or 4-1.idx. The number after the
// hyphen is at least `first`, and 0 is left out.
std::string free_file_name(Session& session, std::int32_t table, std::string_view extension,
                           int first);

}  // namespace quire::rm
