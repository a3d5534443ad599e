// A select once it is bound: every name is looked up and every type is checked.
//
// The order of the joins is still open, so a column is not yet a place in a row. It is a ColumnId:
// the number of its table in the select, and its position in that table.
#pragma once

#include "qe/sort.h"

namespace quire::sql {

using qe::Expr;

using ColumnId = std::size_t;
inline constexpr int kPositionBits = 16;
constexpr ColumnId column_id(std::size_t table, std::size_t position) {
  return (table << kPositionBits) | position;
}
constexpr std::size_t table_of(ColumnId column) { return column >> kPositionBits; }
constexpr std::size_t position_of(ColumnId column) {
  return column - column_id(table_of(column), 0);
}

// A bit for each table's number.
using Tables = std::uint64_t;
constexpr bool is_within(Tables some, Tables all) { return (some & ~all) == 0; }
inline Tables tables_of(const Expr& expr) {
  Tables tables = 0;
  qe::for_each_column(expr, [&](ColumnId column) { tables |= Tables{1} << table_of(column); });
  return tables;
}

struct Selection;

// A table, or a subquery that stands for one.
struct Relation {
  std::size_t number = 0;
  std::string alias;
  std::shared_ptr<rm::Table> table;
  std::shared_ptr<Selection> query;

  Tables bit() const { return Tables{1} << number; }
};

// The combinations of rows that pass all the tests. Inner joins may come in any order, so it makes
// no difference whether a test was written in an "on" or in the "where".
//
//   a join b on P left join c on Q where R      relations a, b; tests P, R; optional {c; tests Q}
struct From {
  std::vector<Relation> relations;
  std::vector<From> optional;
  std::vector<Expr> tests;

  Tables tables() const;
  // The tables that have a unique key of `not null` columns among these.
  Tables tables_keyed_by(std::span<const ColumnId> columns) const;
  void merge(From other);
};

struct Selection {
  From from;

  // If it is grouped, all that follows the calls is bound to a row of the groups and the calls.
  bool is_grouped = false;
  std::vector<Expr> groups;
  std::vector<Expr> calls;
  std::vector<Expr> having;

  std::vector<Expr> values;
  std::vector<qe::Output> outputs;
  bool is_distinct = false;
  std::vector<qe::SortKey> order;
  std::optional<std::uint64_t> limit;
  std::uint64_t offset = 0;
};

}  // namespace quire::sql
