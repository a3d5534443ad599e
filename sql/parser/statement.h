// The syntax tree of a statement, which is the first stage of the compiler. Its names are not
// looked up yet, and its parameters have no values. It is never changed, so it can be compiled many
// times.
#pragma once

#include "qe/functions/defined_function.h"
#include "rm/schema/ddl.h"
#include "sql/parser/select.h"

namespace quire::sql {

// A SetClause gives a column a value, or several columns the values of a row.
struct SetClause {
  std::vector<Name> columns;
  ParsedExpr value;
};
using SetList = std::vector<SetClause>;

struct OnConflict {
  std::vector<ParsedExpr> key = {};          // An empty key means any unique index.
  std::optional<ParsedExpr> key_where = {};  // This picks a partial index.
  SetList assignments = {};                  // No assignments mean "do nothing".
  std::optional<ParsedExpr> where = {};
};

struct Insert {
  Name table;
  std::vector<Name> columns;  // An empty list means all columns.
  // A list of no width is "default values".
  std::variant<ValuesClause, Select> rows;
  std::optional<OnConflict> on_conflict;
  qe::Resolution resolution = qe::Resolution::Abort;
};

struct Update {
  Source target;
  SetList assignments;
  std::optional<Source> from;
  std::optional<ParsedExpr> where;
};

struct Delete {
  Source target;
  std::optional<ParsedExpr> where;
};

struct CreateTableAs {
  std::string name;
  bool if_not_exists = false;
  Select select;
};

enum class JoinMethod : std::uint8_t { Block, Index, Hash, Merge };

// A PageBudget is the "(pages B, join METHOD)" of "explain analyze". See sql/cost_analysis.h.
struct PageBudget {
  std::uint64_t pages = 100;
  std::optional<JoinMethod> join = {};  // Without it, a join hashes if it has an equality.
  std::size_t position = 0;
};

// A Mode says what is done with a plan: the words of "explain [analyze] [verbose]".
struct Mode {
  bool explains = false;
  bool analyzes = false;
  bool is_verbose = false;
  std::optional<PageBudget> budget = {};

  bool runs() const { return !explains || analyzes; }
};

// A Query is a statement that has a plan.
struct Query {
  std::variant<Select, Insert, Update, Delete, CreateTableAs> body;
  std::vector<Item> returning = {};
  WithClause with = {};                 // This is for an insert, an update or a delete.
  std::vector<Select> subqueries = {};  // A SelectNumber is a place in this list.
  Mode mode = {};
};

struct CreateTable {
  rm::TableSpec spec;
  bool if_not_exists = false;
};
struct DropTable {
  Name table;
  bool if_exists = false;
};
struct AddToTable {
  Name table;
  rm::TableSpec spec;
};
struct DropColumn {
  Name table;
  Name column;
  rm::Dependents dependents = rm::Dependents::Refuse;
};
struct AlterColumn {
  enum class What : std::uint8_t { Type, NotNull, Default };
  What what;
  Name table;
  Name column;
  rbf::Column wanted;           // Only the members that `what` names mean anything.
  std::string conversion;       // This is the "using" of a new type.
  bool keeps_collation = true;  // The new type has no "collate".
};
struct DropConstraint {
  Name table;
  Name constraint;
};
struct Rename {
  enum class What : std::uint8_t { Table, Column, Index };
  What what;
  Name owner;  // This names the table or the index.
  Name column;
  std::string name;
};
struct CreateIndex {
  std::string table;
  rm::IndexSpec spec;
  bool if_not_exists = false;
};
struct DropIndex {
  Name index;
  bool if_exists = false;
};

struct CreateView {
  Name name;
  std::vector<Name> columns;
  std::string text;  // This is its select, which starts at that position in the statement.
  std::size_t position = 0;
  bool if_not_exists = false;
};
struct DropView {
  // This says what becomes of the views that read it.
  enum class Readers : std::uint8_t { KeepWorking, Restrict, Cascade };

  Name view;
  bool if_exists = false;
  Readers readers = Readers::KeepWorking;
};

struct SavepointCommand {
  enum class Verb : std::uint8_t { Set, RollBackTo, Release };
  Verb verb;
  std::string name;

  void run(rbf::Transaction& transaction) const {
    if (verb == Verb::Set) transaction.set_savepoint(name);
    if (verb == Verb::RollBackTo) transaction.roll_back_to_savepoint(name);
    if (verb == Verb::Release) transaction.release_savepoint(name);
  }
};

struct Statement {
  std::variant<Query, CreateTable, DropTable, AddToTable, DropColumn, AlterColumn, DropConstraint,
               Rename, CreateIndex, DropIndex, CreateView, DropView, SavepointCommand>
      body;
  std::vector<Name> parameters = {};  // A "?" has an empty name.
  // The program had defined these functions when the statement was parsed.
  std::uint64_t functions_version = 0;
  bool explains_changes = false;

  bool writes() const {
    const auto* query = std::get_if<Query>(&body);
    return query == nullptr || (!std::holds_alternative<Select>(query->body) && query->mode.runs());
  }
};

}  // namespace quire::sql
