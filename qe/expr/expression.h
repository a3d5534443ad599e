// Expressions: one tree, as a parser builds it and, once its names are bound, as it is evaluated.
#pragma once

#include <vector>

#include "base/fail.h"
#include "rbf/record/schema.h"

namespace quire::qe {

struct Function;
class ValueSet;

// A column of an operator's rows.
struct Output {
  std::string table;
  std::string name;
  Kind kind = Kind::Null;
};

struct DeclaredType {
  Type type = Type::Int;
  std::uint32_t length = 0;
  std::uint8_t scale = 0;

  static DeclaredType of(const rbf::Column& column) {
    return {.type = column.type, .length = column.length, .scale = column.scale};
  }
  // One that holds every value of the kind.
  static DeclaredType widest(Kind kind) {
    return {.type = widest_type(kind),
            .length = is_decimal(kind) ? kMaxDigits : 0U,
            .scale = scale_of(kind)};
  }
  rbf::Column column(std::string name = "") const {
    return {.name = std::move(name), .type = type, .length = length, .scale = scale};
  }
  bool operator==(const DeclaredType&) const = default;
};

enum class Aggregation : std::uint8_t { Count, Sum, Avg, Min, Max };
std::string_view name_of(Aggregation aggregation);
constexpr bool is_extreme(Aggregation aggregation) { return aggregation >= Aggregation::Min; }

// Chains such as a + b - c and a or b or c are one node, so only brackets make the tree deep.
//
// Once it is bound, every value of an expression is NULL or of its `kind`.
struct Expr {
  enum class Op : std::uint8_t {
    Constant,
    Parameter,
    Column,
    Negate,
    Arithmetic,
    Concatenate,
    Compare,
    Between,
    In,    // The first argument is among the others, or among `values`.
    Like,  // The text, the pattern, and perhaps the escape character.
    IsNull,
    Not,
    And,
    Or,
    Case,    // Pairs of a test and a result, and then the result of "else".
    CaseOf,  // The same after a first value, with values for it to equal in place of the tests.
    Cast,
    Call,
    Subquery,  // The one value among `values`.
    Exists,
    Aggregate  // count(*) has no argument.
  };

  Op op = Op::Constant;
  std::vector<Expr> args = {};
  std::size_t position = 0;

  OwnedDatum constant = {};    // Of an In that is not yet bound: its literals, packed.
  std::string digits = {};     // Of a Constant that is a double: as written, for beside a decimal.
  std::string table = {};      // Of a Column; may be empty.
  std::string name = {};       // Of a Column.
  std::string operators = {};  // Of Arithmetic: those between its arguments, such as "+-".
  // Which of the statement's parameters, or which of its subqueries.
  std::optional<std::uint32_t> number = {};
  Compare comparison = Compare::Equal;
  Aggregation aggregation = Aggregation::Count;
  bool is_distinct = false;     // Of an Aggregate.
  bool keeps_point = false;     // Of a Cast to text: a whole double is written as 1.0.
  bool may_be_keyword = false;  // Of a Column: the "all" in "select all - 1".
  const Function* function = nullptr;
  std::optional<DeclaredType> declared = {};  // Of a Cast, and of a table's Column.

  // Set when it is bound.
  Kind kind = Kind::Null;
  std::size_t column = 0;
  const OwnedDatum* argument = nullptr;  // Where a Parameter's value is, in each run.
  std::shared_ptr<ValueSet> values = {};

  mutable Buffer result = {};  // The text that it made last.

  static Expr of(Datum value) { return {.constant = value, .kind = value.kind()}; }
  static Expr of(std::size_t column, const Output& output) {
    return {.op = Op::Column,
            .table = output.table,
            .name = output.name,
            .kind = output.kind,
            .column = column};
  }
  // With that first argument, and at its position.
  static Expr around(Op op, Expr first, Kind kind = Kind::Bool);
  static Expr comparing(Expr left, Compare comparison, Expr right);
  // True if there are no tests.
  static Expr all_of(std::vector<Expr> tests);

  // Whether it is a Constant, and `constant` says all that was written.
  bool is_plain_literal() const;
  // Whether it is a Column of that name, and of no table.
  bool is_word(std::string_view word) const;
  // Whether it is what all_of() makes of no tests.
  bool is_no_test() const { return op == Op::And && args.empty(); }
  // The declared one, or else the widest of its kind.
  DeclaredType type() const { return declared.value_or(DeclaredType::widest(kind)); }
  // Whether that argument of a Case or a CaseOf is one of its results.
  bool is_result(std::size_t index) const {
    return index + 1 == args.size() || (index > 0 && (args.size() - index) % 2 == 0);
  }
};

// Calls `visit` on the node and, unless that returns false, on the nodes below it.
template <class Node, class Visit>
void walk(Node& expr, const Visit& visit) {
  if (!visit(expr)) return;
  for (Node& arg : expr.args) walk(arg, visit);
}

template <class Node, class Visit>
void for_each_column(Node& expr, const Visit& visit) {
  walk(expr, [&](Node& node) {
    if (node.op == Expr::Op::Column) visit(node.column);
    return true;
  });
}

bool contains(const Expr& expr, Expr::Op op);
// Whether two bound expressions are written alike, but for their brackets and their names.
bool is_same(const Expr& a, const Expr& b);
// Expressions that are the same have the same hash.
std::size_t hash_of(const Expr& expr);

Datum compute(const Expr& expr, Datums row);
// Text in the result points into the row or the expression, and lasts until the next call.
inline Datum evaluate(const Expr& expr, Datums row) {
  if (expr.op == Expr::Op::Column) return row[expr.column];
  return expr.op == Expr::Op::Constant ? expr.constant.get() : compute(expr, row);
}
// Whether the test is true. It need not tell NULL from false, so an "and" stops at either, and the
// tests after it never meet the row.
bool holds(const Expr& test, Datums row);
[[noreturn]] void refuse_overflow(const Expr& expr);
// Returns the double that is nearest to the quotient of two exact numbers. Throws if that loses a
// digit of a quotient which needs no more decimals than the dividend has.
Datum quotient(const Expr& expr, Scaled dividend, Scaled divisor);
// Of + - or * on decimals.
constexpr int scale_of_result(char op, Kind a, Kind b) {
  return op == '*' ? scale_of(a) + scale_of(b) : std::max(scale_of(a), scale_of(b));
}

// As SQL.
std::string describe(const Expr& expr);
std::string describe(std::span<const Expr> list, std::string_view separator = ", ");

}  // namespace quire::qe
