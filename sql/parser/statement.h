// The syntax tree of a statement, which is the first stage of the compiler. Its names are not
// looked up yet, and its parameters have no values. It is never changed, so it can be compiled many
// times.
#pragma once

#include <variant>

#include "rm/schema/ddl.h"
#include "sql/parser/name.h"
#include "sql/parser/parsed_expr.h"

namespace quire::sql {

// A select joins at most this many tables, with those of the subqueries in its "from".
inline constexpr std::size_t kMaxTables = 64;

// A Count is a number of rows, written out or given as a parameter.
using Count = std::variant<std::uint64_t, ParsedExpr>;

struct OrderItem {
  ParsedExpr value;
  qe::Ordering ordering;
};

// An Item is one entry of a select list, or of "returning".
struct Item {
  std::optional<ParsedExpr> value;  // A * has no value.
  std::string name;                 // For "t.*", this is the name of the table.
  bool is_alias = false;
  std::size_t position = 0;
};

// A Source is a table, a subquery, or a join of two sources.
struct Source {
  Name table = {};  // A subquery or a join sets only this name's position.
  std::optional<std::uint32_t> subquery = {};
  std::string alias = {};

  std::vector<Source> sides = {};
  bool is_left_join = false;
  std::optional<ParsedExpr> on = {};
  std::vector<Name> using_columns = {};
};

struct Select {
  bool is_distinct = false;
  std::vector<Item> items;
  std::optional<Source> from;
  std::optional<ParsedExpr> where;
  std::vector<ParsedExpr> group_by;
  std::optional<ParsedExpr> having;
  std::vector<OrderItem> order_by;
  std::optional<Count> limit;
  Count offset = std::uint64_t{0};
};

using SetList = std::vector<std::pair<Name, ParsedExpr>>;

struct OnConflict {
  std::vector<Name> key = {};  // An empty key means any unique index.
  SetList assignments = {};    // No assignments mean "do nothing".
  std::optional<ParsedExpr> where = {};
};

// The rows of a ValuesClause are packed (qe/expr/packing.h), since there may be millions.
struct ValuesClause {
  std::size_t width = 0;
  std::shared_ptr<const Buffer> packed = {};
  // A value that is not a literal is packed as NULL, and listed here with its index among all.
  std::vector<std::pair<std::size_t, ParsedExpr>> formulas = {};
};

struct Insert {
  Name table;
  std::vector<Name> columns;  // An empty list means all columns.
  // A list of no width is "default values".
  std::variant<ValuesClause, Select> rows;
  std::optional<OnConflict> on_conflict;
};

struct Update {
  Name table;
  SetList assignments;
  std::optional<ParsedExpr> where;
};

struct Delete {
  Name table;
  std::optional<ParsedExpr> where;
};

struct CreateTableAs {
  std::string name;
  bool if_not_exists = false;
  Select select;
};

// A Mode says what is done with a plan: the words of "explain [analyze] [verbose]".
struct Mode {
  bool explains = false;
  bool analyzes = false;
  bool is_verbose = false;

  bool runs() const { return !explains || analyzes; }
};

// A Query is a statement that has a plan.
struct Query {
  std::variant<Select, Insert, Update, Delete, CreateTableAs> body;
  std::vector<Item> returning = {};
  // All subqueries are here, however deep. Expressions and sources have their numbers.
  std::vector<Select> subqueries = {};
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
    return query == nullptr || (!std::holds_alternative<Select>(query->body) && query->mode.runs());
  }
};

}  // namespace quire::sql
