// These types are the syntax tree of a select. statement.h has the statements around it.
#pragma once

#include <variant>

#include "sql/parser/name.h"
#include "sql/parser/parsed_expr.h"

namespace quire::sql {

// A select joins at most this many tables, with those of the subqueries in its "from".
inline constexpr std::size_t kMaxTables = 64;

// A statement has one list of all the selects within it, however deep. They are referred to by
// their numbers in that list.
using SelectNumber = std::uint32_t;

struct OrderItem {
  ParsedExpr value;
  qe::Ordering ordering;
};

// A WindowSpec is what follows "over", or defines a named window.
struct WindowSpec {
  struct Bound {
    qe::BoundType type;
    std::optional<ParsedExpr> offset = {};
  };
  struct Frame {
    bool is_range;
    Bound start;
    Bound end;
  };

  std::optional<Name> base = {};  // It adds to the window of this name.
  std::vector<ParsedExpr> partition = {};
  std::vector<OrderItem> order = {};
  std::optional<Frame> frame = {};
};

// An Item is one entry of a select list, or of "returning".
struct Item {
  std::optional<ParsedExpr> value;  // A * has no value.
  std::string name;                 // For "t.*", this is the name of the table.
  bool is_alias = false;
  std::size_t position = 0;
  std::size_t length = 0;  // A * or a "t.*" takes up this much of the text.
};

enum class JoinKind : std::uint8_t { Inner, Left, Right, Full };

// A Source is a table, a subquery, a call of generate_series, or a join of two sources.
struct Source {
  Name table = {};  // A subquery or a join sets only this name's position.
  std::optional<SelectNumber> subquery = {};
  std::vector<ParsedExpr> series = {};  // These are the arguments of generate_series.
  std::string alias = {};
  std::vector<Name> column_aliases = {};

  std::vector<Source> sides = {};
  JoinKind join = JoinKind::Inner;
  bool is_natural = false;
  std::optional<ParsedExpr> on = {};
  std::vector<Name> using_columns = {};
};

// A SelectCore is the clauses from "select" to "window".
struct SelectCore {
  bool is_distinct = false;
  std::vector<Item> items = {};
  std::optional<Source> from = {};
  std::optional<ParsedExpr> where = {};
  std::vector<ParsedExpr> group_by = {};
  std::optional<ParsedExpr> having = {};
  std::vector<std::pair<Name, WindowSpec>> windows = {};
};

// The rows of a ValuesClause are packed (qe/expr/packing.h), since there may be millions.
struct ValuesClause {
  std::size_t width = 0;
  std::shared_ptr<const Buffer> packed = {};
  // A value that is not a literal is packed as NULL, and listed here with its index among all.
  std::vector<std::pair<std::size_t, ParsedExpr>> formulas = {};
};

// A Compound is a set operation: selects that are combined from the left, as in "a union b except
// c". Since "intersect" binds tighter than the other two, the terms of one form a Compound of their
// own.
struct Compound {
  struct Term {
    SelectNumber select;
    qe::SetOperator op = qe::SetOperator::Union;  // The first term has no operator.
    bool keeps_duplicates = true;
  };

  std::vector<Term> terms;
};

// A WithClause defines common table expressions, which are named selects that serve as tables.
struct WithClause {
  struct Table {
    Name name;
    std::vector<Name> columns = {};
    SelectNumber select = 0;
    bool wants_storing = false;  // It is declared "materialized", or is read more than once.
  };

  std::vector<Table> tables = {};
  bool is_recursive = false;
};

// A Count is a number of rows, written out or given as a parameter.
using Count = std::variant<std::uint64_t, ParsedExpr>;

struct Select {
  WithClause with = {};
  std::variant<SelectCore, ValuesClause, Compound> body = {};
  std::vector<OrderItem> order_by = {};
  std::optional<Count> limit = {};
  Count offset = std::uint64_t{0};
  std::size_t position = 0;
};

}  // namespace quire::sql
