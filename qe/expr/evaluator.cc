#include "qe/expr/evaluator.h"

#include <boost/container/small_vector.hpp>

#include "qe/expr/kernels.h"
#include "qe/run.h"
#include "qe/subquery/correlated_subquery.h"
#include "qe/subquery/uncorrelated_subquery.h"

namespace quire::qe {
namespace {

// Returns the rows that are not among `some`, which is a part of them.
Selection without(Selection rows, Selection some, RowNumber* out) {
  if (some.empty()) return rows;
  std::size_t next = 0;
  return keep_if(rows, out, [&](std::size_t row) {
    const bool is_among = next < some.size() && some[next] == row;
    next += is_among ? 1 : 0;
    return !is_among;
  });
}

Datum logical_not(const Call& /*call*/, Datums args) { return Datum::of_bool(!args[0].is_true()); }

Datum is_distinct_from(const Call& /*call*/, Datums args) {
  return Datum::of_bool(compare(args[0], args[1]) != 0);
}

}  // namespace

// A Temporary borrows a vector and room for a selection, for as long as it lives.
class Evaluator::Temporary : Immovable {
 public:
  explicit Temporary(Evaluator& owner) : owner_(owner), depth_(owner.scratch_in_use_) {}
  ~Temporary() { owner_.scratch_in_use_ = depth_; }

  // Each call of these three borrows anew.
  Vector vector() { return borrow().values.reserve(owner_.batch_->size); }
  RowNumber* rows() {
    std::vector<RowNumber>& rows = borrow().rows;
    if (rows.size() < owner_.batch_->size) rows.resize(owner_.batch_->size);
    return rows.data();
  }
  Vector evaluate(const Expr& expr, Selection rows) {
    if (expr.op == Op::Column) return owner_.batch_->columns[expr.column];
    return owner_.compute(expr, rows, vector());
  }

 private:
  Scratch& borrow() {
    require_room(owner_.scratch_in_use_, *owner_.batch_);
    if (owner_.scratch_in_use_ == owner_.scratch_.size())
      owner_.scratch_.push_back(std::make_unique<Scratch>());
    return *owner_.scratch_[owner_.scratch_in_use_++];
  }

  Evaluator& owner_;
  std::size_t depth_;
};

// Values

Datum Evaluator::value_of(const Expr& expr) {
  if (is_given(expr)) return value_in_run(expr, run_.parameters());
  start(one_empty_row());
  return Temporary(*this).evaluate(expr, first_rows(1))[0];
}

Vector Evaluator::compute(const Expr& expr, Selection rows, Vector out) {
  if (rows.empty()) return out;
  Temporary temporary(*this);
  const std::vector<Expr>& args = expr.args;
  switch (expr.op) {
    case Op::Constant:
    case Op::Parameter:
    case Op::Variable: out.fill(rows, value_in_run(expr, run_.parameters())); break;
    case Op::Column: copy_result(expr, rows, out); break;
    case Op::Subquery:
    case Op::Exists:
      if (args.empty()) {
        out.fill(rows, run_.subquery<UncorrelatedSubquery>(*expr.subquery).value());
      } else {
        call(expr, run_correlated, rows, out, true);
      }
      break;
    case Op::Arithmetic: calculate(expr, rows, out); break;
    case Op::Negate: call(expr, negate, rows, out); break;
    case Op::Concatenate: call(expr, concatenate, rows, out); break;
    case Op::Like: call(expr, like, rows, out); break;
    case Op::ILike: call(expr, ilike, rows, out); break;
    case Op::IsDistinct: call(expr, is_distinct_from, rows, out, true); break;
    case Op::Cast: call(expr, cast, rows, out); break;
    case Op::Not: call(expr, logical_not, rows, out); break;
    case Op::Call:
      if (expr.function->nulls == Function::Nulls::AreSkipped) {
        coalesce(expr, rows, out);
      } else {
        call(expr, expr.function->compute, rows, out,
             expr.function->nulls == Function::Nulls::ArePassed);
      }
      break;
    case Op::Case:
    case Op::CaseOf: choose(expr, rows, out); break;
    case Op::Compare:
      compare_with(temporary.evaluate(args[0], rows), expr.comparison, args[1], rows, out);
      break;
    case Op::Between: test_range(expr, rows, out); break;
    case Op::In: test_membership(expr, rows, out); break;
    case Op::And:
    case Op::Or:
      out.fill(rows, Datum::of_bool(expr.op == Op::And));
      combine(expr.op == Op::Or, args.size(), rows, out,
              [&](std::size_t i, Selection open, Vector term) { compute(args[i], open, term); });
      break;
    case Op::IsNull:
    case Op::UnlessError:
      out.fill(rows, Datum::of_bool(false));
      out.fill(select(expr, rows, temporary.rows()), Datum::of_bool(true));
      break;
    case Op::Aggregate:
    case Op::Row:
      fail_at(expr.position, ErrorCode::Invalid, "{} is not allowed here", describe(expr));
  }
  return out;
}

void Evaluator::copy_result(const Expr& expr, Selection rows, Vector out) {
  if (expr.op != Op::Column) {
    compute(expr, rows, out);
    return;
  }
  const Vector column = batch_->columns[expr.column];
  for (const std::size_t row : rows) out.set(row, column, row);
}

// Calls a function of single values for each row. Unless it takes NULLs, an argument that is NULL
// makes the result NULL, and the later ones are not worked out for that row.
void Evaluator::call(const Expr& expr, ScalarFunction function, Selection rows, Vector out,
                     bool takes_nulls) {
  Temporary temporary(*this);
  RowNumber* const room = temporary.rows();
  boost::container::small_vector<Vector, 4> columns;
  Selection live = rows;
  for (const Expr& arg : expr.args) {
    columns.push_back(temporary.evaluate(arg, live));
    if (!takes_nulls) live = without_nulls(columns.back(), live, room);
  }
  if (live.size() < rows.size()) out.fill(rows, Datum());

  boost::container::small_vector<Datum, 4> args(columns.size());
  for (const std::size_t row : live) {
    for (std::size_t i = 0; i < args.size(); ++i) args[i] = columns[i][row];
    if (!args.empty() && args[0].bytes().size() > kKiB) check_cancellation();
    Datum result =
        function({.expr = expr, .evaluator = *this, .row = row}, {args.data(), args.size()});
    if (is_string(result.kind()) && result.bytes().data() == step_text_.data()) {
      result = text_.copy(result);
      if (text_.size() > BatchTooLarge::kBytes && batch_->size > 1) throw BatchTooLarge();
    }
    out.set(row, result);
  }
}

Datum Evaluator::run_correlated(const Call& call, Datums args) {
  const Datum value =
      call.evaluator.run_.subquery<CorrelatedSubquery>(*call.expr.subquery).value_for(args);
  if (!is_string(value.kind())) return value;
  Buffer& copy = call.start_text();
  copy.append(value.bytes());
  return {value.kind(), copy};
}

// The steps of a chain write to `out` and to a spare vector in turn, so that the last is in `out`.
void Evaluator::calculate(const Expr& chain, Selection rows, Vector out) {
  Temporary temporary(*this);
  RowNumber* const room = temporary.rows();
  const std::size_t count = chain.args.size();
  const Vector spare = count > 2 ? temporary.vector() : out;
  Vector left = temporary.evaluate(chain.args[0], rows);
  Selection live = rows;
  for (std::size_t i = 1; i < count; ++i) {
    Temporary operand(*this);
    const Vector right = operand.evaluate(chain.args[i], live);
    live = without_nulls(right, without_nulls(left, live, room), room);
    const Vector result = (count - i) % 2 == 1 ? out : spare;
    if (i + 1 == count && live.size() < rows.size()) out.fill(rows, Datum());
    if (!try_arithmetic(left, chain.operators[i - 1], right, live, result)) {
      const Call step{.expr = chain, .evaluator = *this};
      for (const std::size_t row : live)
        result.set(row, arithmetic(step, i, left[row], right[row]));
    }
    left = result;
  }
}

// Each branch takes its rows out of those that are still open.
void Evaluator::choose(const Expr& cases, Selection rows, Vector out) {
  Temporary temporary(*this);
  RowNumber* const open_room = temporary.rows();
  RowNumber* const chosen_room = temporary.rows();
  const bool has_value = cases.op == Op::CaseOf;
  const Vector value = has_value ? temporary.evaluate(cases.args[0], rows) : Vector();
  Selection open = rows;
  for (std::size_t i = has_value ? 1 : 0; i + 1 < cases.args.size() && !open.empty(); i += 2) {
    const Selection chosen =
        has_value ? select_with(value, Compare::Equal, cases.args[i], open, chosen_room)
                  : select(cases.args[i], open, chosen_room);
    copy_result(cases.args[i + 1], chosen, out);
    open = without(open, chosen, open_room);
  }
  copy_result(cases.args.back(), open, out);
}

void Evaluator::coalesce(const Expr& expr, Selection rows, Vector out) {
  Temporary temporary(*this);
  RowNumber* const room = temporary.rows();
  for (const Expr& arg : expr.args) {
    copy_result(arg, rows, out);
    rows = keep_if(rows, room, [&](std::size_t row) { return out.is_null(row); });
  }
}

// Tests as values, which may be true, false or NULL

void Evaluator::compare_with(Vector left, Compare comparison, const Expr& right, Selection rows,
                             Vector out) {
  Temporary temporary(*this);
  RowNumber* const room = temporary.rows();
  Selection live = without_nulls(left, rows, room);
  const Vector other = temporary.evaluate(right, live);
  live = without_nulls(other, live, room);
  if (live.size() < rows.size()) out.fill(rows, Datum());
  out.fill(live, Datum::of_bool(false));
  out.fill(select_compared(left, comparison, other, live, room), Datum::of_bool(true));
}

// SQL's three-valued "and" (where false decides) and "or" (where true does). `out` has the result
// so far. term(i, rows, vector) works out one more term, for the rows that are not yet decided.
template <class Term>
void Evaluator::combine(bool deciding, std::size_t terms, Selection rows, Vector out,
                        const Term& term) {
  Temporary temporary(*this);
  RowNumber* const room = temporary.rows();
  const Vector value = temporary.vector();
  for (std::size_t i = 0; i < terms && !rows.empty(); ++i) {
    term(i, rows, value);
    rows = keep_if(rows, room, [&](std::size_t row) {
      const bool decides = !value.is_null(row) && (value.bits[row] != 0) == deciding;
      if (decides || value.is_null(row)) out.set(row, value, row);
      return !decides;
    });
  }
}

void Evaluator::test_range(const Expr& between, Selection rows, Vector out) {
  Temporary temporary(*this);
  const Vector value = temporary.evaluate(between.args[0], rows);
  out.fill(rows, Datum::of_bool(true));
  combine(false, 2, rows, out, [&](std::size_t i, Selection open, Vector term) {
    compare_with(value, i == 0 ? Compare::GreaterEqual : Compare::LessEqual, between.args[i + 1],
                 open, term);
  });
}

// "x in (a, b)" is "x = a or x = b". So it is NULL, and not false, if a NULL is among the members.
void Evaluator::test_membership(const Expr& in, Selection rows, Vector out) {
  Temporary temporary(*this);
  const Vector value = temporary.evaluate(in.args[0], rows);
  if (in.subquery) {
    auto& subquery = run_.subquery<UncorrelatedSubquery>(*in.subquery);
    for (const std::size_t row : rows) out.set(row, subquery.has_member(value[row]));
    return;
  }
  const ValueSet& set = run_.set_of(in);
  const Selection open = keep_if(rows, temporary.rows(), [&](std::size_t row) {
    const bool is_null = value.is_null(row);
    const bool is_found = !is_null && set.contains(value[row]);
    out.set(row, is_found || !(is_null || set.has_null()) ? Datum::of_bool(is_found) : Datum());
    return !is_null && !is_found;
  });
  combine(true, in.args.size() - 1, open, out, [&](std::size_t i, Selection some, Vector term) {
    compare_with(value, Compare::Equal, in.args[i + 1], some, term);
  });
}

// Tests as selections

Selection Evaluator::select(const Expr& test, Selection rows, RowNumber* out) {
  if (rows.empty()) return rows;
  Temporary temporary(*this);
  const std::vector<Expr>& args = test.args;
  switch (test.op) {
    case Op::And:
      for (const Expr& part : args) rows = select(part, rows, out);
      return rows;
    case Op::Or: return select_any(test, rows, out);
    case Op::Compare:
      return select_with(temporary.evaluate(args[0], rows), test.comparison, args[1], rows, out);
    case Op::UnlessError: return select_unless_error(args[0], rows, out);
    case Op::IsNull: {
      const Vector value = temporary.evaluate(args[0], rows);
      return keep_if(rows, out, [&](std::size_t row) { return value.is_null(row); });
    }
    default: {
      const Vector value = temporary.evaluate(test, rows);
      return keep_if(rows, out, [&](std::size_t row) { return value[row].is_true(); });
    }
  }
}

Selection Evaluator::select_with(Vector left, Compare comparison, const Expr& right, Selection rows,
                                 RowNumber* out) {
  Temporary temporary(*this);
  rows = without_nulls(left, rows, out);
  const Vector other = temporary.evaluate(right, rows);
  return select_compared(left, comparison, other, without_nulls(other, rows, out), out);
}

// Each branch is tried on the rows that have failed all before it.
Selection Evaluator::select_any(const Expr& any, Selection rows, RowNumber* out) {
  Temporary temporary(*this);
  RowNumber* const failed_room = temporary.rows();
  RowNumber* const passed_room = temporary.rows();
  Selection failed = rows;
  for (std::size_t i = 0; i < any.args.size() && !failed.empty(); ++i)
    failed = without(failed, select(any.args[i], failed, passed_room), failed_room);
  return without(rows, failed, out);
}

Selection Evaluator::select_unless_error(const Expr& test, Selection rows, RowNumber* out) {
  Temporary temporary(*this);
  RowNumber* const room = temporary.rows();
  const auto try_on = [&](Selection some) -> std::optional<Selection> {
    try {
      return select(test, some, room);
    } catch (const Error& error) {
      // Only the error of an expression has a position. One of the disk must not be hidden.
      if (!error.position()) throw;
      return std::nullopt;
    }
  };
  if (const std::optional<Selection> passed = try_on(rows))
    return keep_if(*passed, out, [](std::size_t /*row*/) { return true; });
  return keep_if(rows, out, [&](RowNumber row) {
    const std::optional<Selection> passed = try_on({&row, 1});
    return !passed || !passed->empty();
  });
}

// Call

Run& Call::run() const { return evaluator.run_; }

Buffer& Call::start_text() const {
  evaluator.step_text_.clear();
  return evaluator.step_text_;
}

void Call::append_text(Bytes bytes) const {
  if (evaluator.step_text_.size() + bytes.size() > rbf::kMaxRowBytes) refuse_too_long();
  evaluator.step_text_.append(bytes);
}

Datum Call::evaluate(const Expr& other) const {
  const auto number = static_cast<RowNumber>(row);
  return Evaluator::Temporary(evaluator).evaluate(other, {&number, 1})[row];
}

std::string Call::describe(const Expr& part) const {
  return qe::describe(part, evaluator.run_.parameters());
}

void Call::refuse_overflow() const {
  fail_at(expr.position, ErrorCode::Limit, "overflow in {}", describe(expr));
}

void Call::refuse_too_long() const {
  fail_at(expr.position, ErrorCode::Limit, "{} is longer than the limit of 64 MiB", describe(expr));
}

void Call::refuse(std::string_view why) const {
  fail_at(expr.position, ErrorCode::Invalid, "{} has no result: {}", describe(expr), why);
}

}  // namespace quire::qe
