// Binding tests on row values. Each is spelt out in tests of single values, which indexes can
// serve:
//
//   (a, b) = (1, 2)      a = 1 and b = 2
//   (a, b) >= (1, 2)     a > 1 or (a = 1 and b >= 2)
#include "base/names.h"
#include "qe/expr/packing.h"
#include "sql/binder/select_binder.h"

namespace quire::sql {
namespace {

bool is_row(const ParsedExpr& parsed) { return parsed.op == Op::Row; }

bool reads_no_name(const ParsedExpr& parsed) {
  return parsed.op != Op::Column && (parsed.op == Op::Parameter || !parsed.number) &&
         std::ranges::all_of(parsed.args, reads_no_name);
}

void require_same_width(std::size_t left, std::size_t right, std::size_t position) {
  if (left != right)
    fail_at(position, ErrorCode::Invalid, "cannot compare a row of {} with one of {}",
            counted(left, "value"), right);
}

}  // namespace

Expr SelectBinder::copy_of(const Expr& expr) {
  constexpr std::size_t kMostNodes = 200'000;
  walk(expr, [&](const Expr& /*node*/) { return ++copied_nodes_ <= kMostNodes; });
  if (copied_nodes_ > kMostNodes)
    fail_at(expr.position, ErrorCode::Limit,
            "the statement is too complex: spelling out its comparisons would take over {} values",
            kMostNodes);
  return expr;
}

Expr SelectBinder::compare_values(Expr left, Compare comparison, Expr right, Op op) {
  Expr test = Expr::comparing(std::move(left), comparison, std::move(right));
  test.op = op;
  finish(test);
  return test;
}

std::vector<Expr> SelectBinder::bind_row(const ParsedExpr& parsed, const Scope& scope) {
  if (parsed.op == Op::Subquery) return row_of(bind_subquery(parsed, scope));
  Row row;
  for (const ParsedExpr& value : is_row(parsed) ? std::span(parsed.args) : std::span(&parsed, 1))
    row.push_back(bind_value(value, scope));
  return row;
}

// `op` is Compare or IsDistinct.
Expr SelectBinder::compare_rows(Row left, Op op, Compare comparison, Row right,
                                std::size_t position) {
  require_same_width(left.size(), right.size(), position);
  const bool is_order = admits_less(comparison) != admits_greater(comparison);
  const Compare strict = admits_less(comparison) ? Compare::Less : Compare::Greater;
  std::vector<Expr> tests;
  for (std::size_t i = 0; i < left.size(); ++i) {
    std::vector<Expr> parts;
    for (std::size_t earlier = 0; is_order && earlier < i; ++earlier)
      parts.push_back(
          compare_values(copy_of(left[earlier]), Compare::Equal, copy_of(right[earlier])));
    const bool is_strict = is_order && i + 1 < left.size();
    parts.push_back(is_strict
                        ? compare_values(copy_of(left[i]), strict, copy_of(right[i]))
                        : compare_values(std::move(left[i]), comparison, std::move(right[i]), op));
    tests.push_back(Expr::all_of(std::move(parts)));
  }
  return op == Op::Compare && comparison == Compare::Equal ? Expr::all_of(std::move(tests))
                                                           : Expr::any_of(std::move(tests));
}

// A short list is an "or". A long one would be dear to try on each row, so it is searched as a
// subquery of "values". The list of its first values is tested too, since an index can serve that.
Expr SelectBinder::bind_row_list(const ParsedExpr& in, const Scope& scope) {
  constexpr std::size_t kFewRows = 16;
  const std::span rows = std::span(in.args).subspan(1);
  const std::size_t width = in.args[0].args.size();
  if (!in.constant.get().bytes().empty()) require_same_width(width, 1, in.position);
  Row left = bind_row(in.args[0], scope);
  if (rows.size() <= kFewRows || !std::ranges::all_of(rows, is_row) ||
      !std::ranges::all_of(rows, reads_no_name)) {
    std::vector<Expr> tests;
    for (const ParsedExpr& row : rows) {
      Row copies;
      for (const Expr& value : left) copies.push_back(copy_of(value));
      tests.push_back(compare_rows(std::move(copies), Op::Compare, Compare::Equal,
                                   bind_row(row, scope), row.position));
    }
    return Expr::any_of(std::move(tests));
  }

  const std::size_t volatile_before = volatile_calls_;
  Expr first = Expr::around(Op::In, copy_of(left[0]));
  std::vector<std::pair<std::size_t, Expr>> values;
  for (const ParsedExpr& row : rows) {
    require_same_width(width, row.args.size(), row.position);
    for (std::size_t i = 0; i < width; ++i) {
      Expr& value = values.emplace_back(values.size(), bind_value(row.args[i], scope)).second;
      if (!is_constant_or_parameter(left[i])) make_comparable(left[i], value, arguments_);
      if (i == 0) first.args.push_back(value);
    }
  }
  bind_list({}, first);
  finish(first);
  const auto nulls = std::make_shared<Buffer>();
  qe::pack(std::vector<Datum>(values.size()), *nulls);
  BoundSubquery list{
      .block = values_block({.width = width, .packed = nulls, .formulas = std::move(values)},
                            in.position),
      .correlation = {},
      .position = in.position,
      .is_volatile = volatile_calls_ > volatile_before};
  return Expr::all_of({std::move(first), equals_any(std::move(left), list)});
}

// Returns false if the expression is no test on rows.
[[gnu::noinline]] bool SelectBinder::bind_row_test(const ParsedExpr& parsed, const Scope& scope,
                                                   Expr& expr) {
  const auto compare_with = [&](Row left, Op op, Compare comparison, const ParsedExpr& right) {
    return compare_rows(std::move(left), op, comparison, bind_row(right, scope), right.position);
  };
  if (parsed.op == Op::Compare || parsed.op == Op::IsDistinct) {
    expr =
        compare_with(bind_row(parsed.args[0], scope), parsed.op, parsed.comparison, parsed.args[1]);
  } else if (parsed.op == Op::In && is_row(parsed.args[0])) {
    expr = bind_row_list(parsed, scope);
  } else if (parsed.op == Op::Between) {
    Row row = bind_row(parsed.args[0], scope);
    Row copies;
    for (const Expr& value : row) copies.push_back(copy_of(value));
    expr = Expr::all_of(
        {compare_with(std::move(copies), Op::Compare, Compare::GreaterEqual, parsed.args[1]),
         compare_with(std::move(row), Op::Compare, Compare::LessEqual, parsed.args[2])});
  } else {
    return false;
  }
  finish(expr);
  return true;
}

}  // namespace quire::sql
