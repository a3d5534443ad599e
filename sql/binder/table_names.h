// A name in a "from" may be a table of "with", a view or a table, in that order. The first two are
// selects, which are bound where they are used, but see the tables that were in scope where they
// were defined. TableNames are such a scope.
#pragma once

#include "sql/binder/binder.h"
#include "sql/binder/query_block.h"
#include "sql/binder/scope.h"

namespace quire::sql {

struct WithTables;

struct TableNames {
  std::span<const Select> selects;  // These are the statement's, or the view's that is being read.
  WithTables* with = nullptr;       // This is the innermost "with".
  std::size_t defined = 0;          // This many of its tables come before the text at hand.
  BoundView* view = nullptr;        // This is set in the text of a view that is being defined.
  std::string_view view_name = {};  // This is set in the text of any view.
};

// StoredRows are those of a subquery that is worked out once, for all its readers.
struct StoredRows {
  logical::CommonTableScan scan;
  std::vector<Expr> columns;  // These have the kinds and the declared types.
};

// A WithTable is a common table expression, and what the binder has done with it so far.
struct WithTable {
  // A Recursion lets the table's own select read the rows of its last round.
  struct Recursion {
    RelationId number = 0;
    std::size_t depth = 0;           // See OpenSubqueries in correlation.h.
    std::vector<Expr> columns = {};  // These have the kinds and the declared types.
    std::vector<qe::Output> outputs = {};
    std::size_t reads = 0;
  };

  const WithClause::Table* syntax;
  bool is_being_bound = false;
  std::optional<Recursion> recursion = {};
  std::optional<StoredRows> stored = {};
  std::size_t stored_depth = 0;  // Reading the stored rows may go this much deeper (depth.h).
};

struct WithTables {
  std::vector<WithTable> tables;
  bool is_recursive = false;
  TableNames around = {};
  const Scope* outer = nullptr;
  std::size_t depth = 0;
};

}  // namespace quire::sql
