// A ParsedExpr is an expression as it was typed. The binder turns it into a qe::Expr.
#pragma once

#include "base/names.h"
#include "qe/expr/operations.h"

namespace quire::sql {

using qe::Op;
struct WindowSpec;

struct ParsedExpr {
  Op op = Op::Constant;
  std::vector<ParsedExpr> args = {};
  std::size_t position = 0;                    // Where the statement's text has it.
  std::optional<rbf::Collation> collate = {};  // This is the "collate" that follows it.

  // Each further member belongs to the operations that its comment names.
  OwnedDatum constant = {};     // Constant; and In, for the literals of its list, packed.
  std::string digits = {};      // Constant, if it was written with a point.
  std::string table = {};       // Column, if it names its table.
  std::string name = {};        // Column, and a Call of a program's function.
  bool is_quoted = false;       // Column: its name stands in double quotes.
  bool may_be_keyword = false;  // Column: it is the "all" in "select all - 1".
  std::string operators = {};   // Arithmetic: those between the arguments, as "+-".
  std::optional<std::uint32_t> number = {};              // Parameter, and each use of a subquery.
  Compare comparison = Compare::Equal;                   // Compare; and In, for "< any (...)".
  qe::Aggregation aggregation = qe::Aggregation::Count;  // Aggregate.
  bool is_distinct = false;                              // Aggregate.
  // The arguments of an Aggregate are its own, then the keys of its "order by", and then its
  // filter.
  std::vector<qe::Ordering> orderings = {};
  bool has_filter = false;
  std::shared_ptr<const WindowSpec> over = {};
  const qe::Function* function = nullptr;         // Call.
  std::optional<qe::DeclaredType> declared = {};  // Cast, unless it is to an interval.

  // Returns a new node that has that first argument, and its position.
  static ParsedExpr around(Op op, ParsedExpr first) {
    ParsedExpr expr{.op = op, .position = first.position};
    expr.args.push_back(std::move(first));
    return expr;
  }

  // Returns true for a Constant whose `constant` says all that was written.
  bool is_plain_literal() const {
    return op == Op::Constant && qe::keeps_all_digits(constant.get(), digits);
  }
  // Returns true for a Column of that name, and of no table.
  bool is_word(std::string_view word) const {
    return op == Op::Column && table.empty() && same_name(name, word);
  }
  // Returns a Column's name as it was written.
  std::string full_name() const { return table.empty() ? name : table + '.' + name; }
};

}  // namespace quire::sql
