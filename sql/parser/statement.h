// A statement as it is parsed: its names are not looked up yet, and its parameters have no values.
#pragma once

#include <variant>

#include "qe/change.h"
#include "qe/sort.h"
#include "rm/schema/ddl.h"
#include "sql/parser/name.h"

namespace quire::sql {

using qe::Expr;
using qe::SortKey;

// Of a select, with those of the subqueries in its "from".
inline constexpr std::size_t kMaxTables = 64;

// A number of rows, written out or given as a parameter.
using Count = std::variant<std::uint64_t, Expr>;

// One of a select list, or of "returning".
struct Item {
  std::optional<Expr> value;  // Nothing for *.
  std::string name;           // For *, the table whose columns are meant, if only one's.
  bool is_alias = false;
  std::size_t position = 0;
};

// A table, a subquery, or a join of two sources.
struct Source {
  Name table = {};  // The others have only the position.
  std::optional<std::uint32_t> subquery = {};
  std::string alias = {};

  std::vector<Source> sides = {};
  bool is_left_join = false;
  std::optional<Expr> on = {};
  std::vector<Name> using_columns = {};
};

struct Select {
  bool is_distinct = false;
  std::vector<Item> items;
  std::optional<Source> from;
  std::optional<Expr> where;
  std::vector<Expr> group_by;
  std::optional<Expr> having;
  std::vector<SortKey> order_by;
  std::optional<Count> limit;
  Count offset = std::uint64_t{0};
};

using SetList = std::vector<std::pair<Name, Expr>>;

struct OnConflict {
  std::vector<Name> key = {};  // Empty for any.
  SetList assignments = {};    // Empty for "do nothing".
  std::optional<Expr> where = {};
};

struct Insert {
  Name table;
  std::vector<Name> columns;  // Empty for all.
  // A list of no width is "default values".
  std::variant<qe::RowList, Select> rows;
  std::optional<OnConflict> on_conflict;
};

struct Update {
  Name table;
  SetList assignments;
  std::optional<Expr> where;
};

struct Delete {
  Name table;
  std::optional<Expr> where;
};

struct CreateTableAs {
  std::string name;
  bool if_not_exists = false;
  Select select;
};

// What is done with a plan.
enum class Mode : std::uint8_t { Run, Explain, Analyze };

// A statement that has a plan.
struct Query {
  std::variant<Select, Insert, Update, Delete, CreateTableAs> body;
  std::vector<Item> returning = {};
  // All of them, however deep. Expressions and sources have their numbers.
  std::vector<Select> subqueries = {};
  Mode mode = Mode::Run;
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
};
struct DropConstraint {
  Name table;
  Name constraint;
};
struct Rename {
  enum class What : std::uint8_t { Table, Column, Index };
  What what;
  Name owner;  // The table or the index.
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
  std::variant<Query, CreateTable, DropTable, AddToTable, DropColumn, DropConstraint, Rename,
               CreateIndex, DropIndex, SavepointCommand>
      body;
  std::size_t parameters = 0;
  bool explains_changes = false;

  bool writes() const {
    const auto* query = std::get_if<Query>(&body);
    return query == nullptr ||
           (!std::holds_alternative<Select>(query->body) && query->mode != Mode::Explain);
  }
};

}  // namespace quire::sql
