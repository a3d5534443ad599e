// Binding "limit" and "offset".
#include "sql/binder/select_binder.h"

namespace quire::sql {
namespace {

void require_row_count(Datum value, std::size_t position) {
  if (value.kind() != Kind::Integer || value.integer() < 0)
    fail_at(position, ErrorCode::WrongType,
            "{} is not a number of rows, which has an integer type and is not negative",
            quoted(value));
}

Datum checked_row_count(const qe::Call& call, Datums args) {
  require_row_count(args[0], call.expr.position);
  return args[0];
}

// Returns the count with a check that is made when the query runs.
Expr with_check(Expr count) {
  static constexpr qe::Function kCheck{"",
                                       1,
                                       1,
                                       {},
                                       Kind::Integer,
                                       checked_row_count,
                                       qe::Function::Nulls::ArePassed,
                                       qe::Function::Results::MayBeErrors};
  Expr call = Expr::around(Op::Call, std::move(count), Kind::Integer);
  call.function = &kCheck;
  return call;
}

}  // namespace

Expr SelectBinder::bind_count(const Count& count, const Scope* outer) {
  if (const auto* written = std::get_if<std::uint64_t>(&count))
    return Expr::of(
        Datum::of_integer(static_cast<std::int64_t>(std::min<std::uint64_t>(*written, INT64_MAX))));
  const std::size_t volatile_before = volatile_calls_;
  Expr value = bind_value(std::get<ParsedExpr>(count), new_scope(outer));
  refuse_aggregates(value);
  if (qe::is_volatile(value) ||
      (volatile_calls_ > volatile_before && contains(value, Op::Variable)))
    fail_at(value.position, ErrorCode::Invalid,
            "a number of rows can call random(), or a function of the program, only in an "
            "uncorrelated subquery");
  if (!is_constant_or_parameter(value)) return with_check(std::move(value));
  require_row_count(arguments_.value_of(value), value.position);
  if (value.op == Op::Parameter) arguments_.require_row_count(value);
  return value;
}

// A Limit needs its numbers before the query runs. If they come from a subquery or an outer row,
// the rows are numbered instead, and a test keeps those in the range.
[[gnu::noinline]] void SelectBinder::bind_limit(const Select& select, const Scope* outer,
                                                QueryBlock& block) {
  qe::RowLimit limit{.count = bind_count(select.limit.value_or(Count()), outer),
                     .offset = bind_count(select.offset, outer)};
  if (is_constant_or_parameter(limit.count) && is_constant_or_parameter(limit.offset)) {
    block.limit = std::move(limit);
    return;
  }
  block = select_star_from(std::move(block));
  const auto [window, number] = logical::row_numbers(new_relation());
  block.from.inputs = {make(window, std::move(block.from.inputs))};
  Expr place = Expr::around(Op::Arithmetic, number, Kind::Integer);
  place.operators = "-";
  place.args.push_back(std::move(limit.offset));
  block.from.tests = {Expr::comparing(place, Compare::Greater, Expr::of(Datum::of_integer(0))),
                      Expr::comparing(place, Compare::LessEqual, std::move(limit.count))};
}

}  // namespace quire::sql
