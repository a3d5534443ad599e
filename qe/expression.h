// Expressions: one tree, as a parser builds it and, once its names are bound, as it is evaluated.
#pragma once

#include <vector>

#include "base/fail.h"
#include "rbf/record/value.h"

namespace quire::qe {

// A column of an operator's rows.
struct Output {
  std::string table;
  std::string name;
  Kind kind = Kind::Null;
};

enum class Function : std::uint8_t { Count, Sum, Avg, Min, Max };
std::string_view name_of(Function function);

// Chains such as a + b - c and a or b or c are one node, so only brackets make the tree deep.
struct Expr {
  enum class Op : std::uint8_t {
    Constant,
    Parameter,  // Binding makes it a Constant.
    Column,
    Negate,
    Arithmetic,
    Compare,
    Between,
    In,
    Like,
    IsNull,
    Not,
    And,
    Or,
    Aggregate
  };

  Op op = Op::Constant;
  std::vector<Expr> args = {};
  std::size_t position = 0;

  OwnedDatum constant = {};
  std::string table = {};      // Of a Column; may be empty.
  std::string name = {};       // Of a Column.
  std::string operators = {};  // Of Arithmetic: those between its arguments, such as "+-".
  std::size_t parameter = 0;   // Of a Parameter: which, from 0.
  Compare comparison = Compare::Equal;
  Function function = Function::Count;  // count(*) has no argument.

  // Set when it is bound.
  Kind kind = Kind::Null;
  std::size_t column = 0;

  static Expr of(Datum value) { return {.constant = value, .kind = value.kind()}; }
  static Expr of(std::size_t column, const Output& output) {
    return {.op = Op::Column,
            .table = output.table,
            .name = output.name,
            .kind = output.kind,
            .column = column};
  }
  static Expr comparing(Expr left, Compare comparison, Expr right);

  // True if there are no tests.
  static Expr all_of(std::vector<Expr> tests);

  // Calls `visit` on this node and, unless that returns false, on the nodes below it.
  template <class Visit>
  void walk(const Visit& visit) {
    if (!visit(*this)) return;
    for (Expr& arg : args) arg.walk(visit);
  }
};

template <class Visit>
void for_each_column(Expr& expr, const Visit& visit) {
  expr.walk([&](Expr& node) {
    if (node.op == Expr::Op::Column) visit(node.column);
    return true;
  });
}

bool contains(const Expr& expr, Expr::Op op);

// Text in the result points into the row or the expression.
Datum evaluate(const Expr& expr, Datums row);
// As SQL.
std::string describe(const Expr& expr);

}  // namespace quire::qe
