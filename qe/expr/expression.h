// An Expr is a bound expression: its names have been looked up, and its types checked. Every value
// that it gives is NULL or of its `kind`.
//
// An Expr holds nothing of a run, so threads can share it. An Evaluator (evaluator.h) works it out.
#pragma once

#include <vector>

#include "base/fail.h"
#include "qe/expr/operations.h"

namespace quire::qe {

struct InList;

// An Output describes one column of an operator's rows.
struct Output {
  std::string table;
  std::string name;
  Kind kind = Kind::Null;
};

// These are the values of a statement's parameters in one run.
using Parameters = std::span<const OwnedDatum>;

struct Expr {
  Op op = Op::Constant;
  Kind kind = Kind::Null;
  std::vector<Expr> args = {};
  std::size_t position = 0;  // Where the statement's text has it.

  // Each further member belongs to the operations that its comment names.
  OwnedDatum constant = {};                    // Constant.
  std::string digits = {};                     // Constant, if it was written with a point.
  std::uint32_t parameter = 0;                 // Parameter and Variable.
  std::size_t column = 0;                      // Column.
  std::string name = {};                       // Column and Variable, for messages.
  std::string operators = {};                  // Arithmetic: those between the arguments, as "+-".
  Compare comparison = Compare::Equal;         // Compare.
  std::shared_ptr<const InList> list = {};     // In.
  std::optional<std::uint32_t> subquery = {};  // In, Subquery and Exists.
  Aggregation aggregation = Aggregation::Count;  // Aggregate.
  bool is_distinct = false;                      // Aggregate.
  std::vector<Ordering> orderings = {};          // Aggregate: one for each key of its "order by".
  const Function* function = nullptr;            // Call.
  bool keeps_point = false;                      // Cast to text: a whole double is written as 1.0.
  std::optional<DeclaredType> declared = {};     // Cast, and a table's Column.
  // Any text may have the collation that "collate" gave it. Only the binder looks at this.
  std::optional<rbf::Collation> collate = {};

  static Expr of(Datum value) { return {.kind = value.kind(), .constant = value}; }
  static Expr of(std::size_t column, const Output& output);
  // Returns a new node that has that first argument, and its position.
  static Expr around(Op op, Expr first, Kind kind = Kind::Bool);
  static Expr comparing(Expr left, Compare comparison, Expr right);
  // Returns the "and" of the tests, which is true if there are none.
  static Expr all_of(std::vector<Expr> tests);
  // Returns their "or", which is false if there are none.
  static Expr any_of(std::vector<Expr> tests);

  // Returns true for what all_of() makes of no tests.
  bool is_no_test() const { return op == Op::And && args.empty(); }
  // Returns the declared type, or else the widest of its kind.
  DeclaredType type() const { return declared.value_or(DeclaredType::widest(kind)); }
  // Returns true if that argument of a Case or a CaseOf is one of its results.
  bool is_result(std::size_t index) const {
    return index + 1 == args.size() || (index > 0 && (args.size() - index) % 2 == 0);
  }
};

struct SortKey {
  Expr value;
  Ordering ordering;
};

// Returns true for a Constant or a Parameter, which has its value before any row is read.
inline bool is_constant_or_parameter(const Expr& expr) { return expr.op <= Op::Parameter; }
// Returns true for those, and for a Variable, which stays the same until its cursor is rewound.
inline bool is_given(const Expr& expr) { return expr.op <= Op::Variable; }
inline Datum value_in_run(const Expr& given, Parameters parameters) {
  return (given.op == Op::Constant ? given.constant : parameters[given.parameter]).get();
}

// Calls `visit` on the node and, unless that returns false, on the nodes below it.
template <class Node, class Visit>
void walk(Node& expr, const Visit& visit) {
  if (!visit(expr)) return;
  for (Node& arg : expr.args) walk(arg, visit);
}

template <class Node, class Visit>
void for_each_column(Node& expr, const Visit& visit) {
  walk(expr, [&](Node& node) {
    if (node.op == Op::Column) visit(node.column);
    return true;
  });
}

bool contains(const Expr& expr, Op op);
// Returns true if the expression calls a function such as random(), and so must be worked out just
// where it is written, and once for each row.
bool is_volatile(const Expr& expr);
// Returns true if two expressions are written alike, but for their brackets and their names.
bool is_same(const Expr& a, const Expr& b);
// Expressions that are the same have the same hash.
std::size_t hash_of(const Expr& expr);

// These write expressions as SQL. A parameter is shown as its value, or without one as "?".
std::string describe(const Expr& expr, Parameters parameters = {});
std::string describe(std::span<const Expr> list, Parameters parameters,
                     std::string_view separator = ", ");
std::string describe(std::span<const SortKey> keys, Parameters parameters);

}  // namespace quire::qe
