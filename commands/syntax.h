// The syntax of a Command: SQL, the course's language, or one of the commands here.
#pragma once

#include <variant>

#include "commands/outline.h"
#include "course/language/command.h"
#include "inspect/cache_report.h"
#include "sql/parser/statement.h"
#include "transfer/csv/read/options.h"
#include "transfer/dump/dump.h"
#include "transfer/sqlite/import.h"

namespace quire::commands {

using sql::Name;

// Names an index by its own name or, in the course's language, by its column's and its table's.
struct IndexName {
  Name name;
  std::optional<Name> table;
};

struct Load {
  Name table;
  std::string file;
  transfer::CsvOptions options;
  bool is_course_form = false;
};
struct Export {
  Name table;
  std::string file;
  std::optional<transfer::FileFormat> format = {};  // Without it, the file's extension decides.
  bool for_spreadsheet = false;
};
struct Dump {
  std::vector<Name> tables = {};  // An empty list means all tables, and the views.
  transfer::DumpTarget target = transfer::DumpTarget::Quire;
};
struct ExportCatalog {
  std::string file;
};
struct ImportSqlite {
  std::string file;
  transfer::BrokenKeys broken_keys = transfer::BrokenKeys::Refuse;
};
struct ImportCatalog {
  std::string file;
};

struct ShowTables {};
struct ShowViews {};
struct ShowIndexes {};
struct Describe {
  Name table;
};
struct Check {};
struct Vacuum {
  std::optional<Name> table;
};
struct Backup {
  std::string directory;
};
struct Stats {
  std::optional<Name> table;
};
struct InspectPage {
  Name table;
  std::uint64_t page = 0;
};
enum class TreeForm : std::uint8_t { Json, Dot, Shape };
struct InspectIndex {
  IndexName index;
  TreeForm form = TreeForm::Json;
};
struct InspectFile {
  std::string file;
  std::optional<std::uint64_t> page;
  TreeForm form = TreeForm::Json;
};
struct InspectCache {};
struct InspectLog {};
struct InspectRecovery {};
// This is `explain cache` of a given sequence of pages.
struct ExplainRequests {
  inspect::ModelOptions options;
  std::vector<std::string> pages;
};
struct InspectReport {
  std::string file;
};
struct InspectSteps {
  std::string file;
  std::string script;
};

// A statement that runs inside a transaction.
using Work =
    std::variant<sql::Statement, course::Select, course::InsertTuple, course::ChangeAttribute, Load,
                 Export, Dump, ExportCatalog, ImportCatalog, ImportSqlite, course::CreateCatalog,
                 course::DropCatalog, ShowTables, ShowViews, ShowIndexes, Describe, Check, Vacuum,
                 Backup, Stats, InspectPage, InspectIndex, InspectFile, InspectCache, InspectLog,
                 InspectRecovery, ExplainRequests, InspectReport, InspectSteps>;

template <class... Statements>
bool is_one_of(const Work& work) {
  return (std::holds_alternative<Statements>(work) || ...);
}

bool changes_database(const Work& work);
// Returns true if the work can run inside a savepoint, and leaves nothing behind if that is undone.
bool can_be_undone(const Work& work);

struct Syntax {
  Work work;
  // With either of these the work is run, explained, and rolled back. For `explain changes`, an SQL
  // statement has a flag of its own instead.
  bool explains_changes = false;
  std::optional<inspect::ModelOptions> cache = {};  // These are the options of `explain cache`.
};

// Parses one statement, with or without its semicolon. Every error has its position.
Syntax parse(std::string_view text);
Outline outline_of(const Syntax& syntax);
Outline outline_of(const sql::Statement& statement);

}  // namespace quire::commands
