// An Evaluator works out expressions for a batch of rows, one node at a time: first all of a + b,
// and then all of (a + b) * c.
//
// Each node is given a selection vector, and touches only those rows. That is how guards work:
//
//   b <> 0 and a / b > 1       b           4  0  2  0
//                              b <> 0      is tried on rows 0 1 2 3, and selects 0 2
//                              a / b > 1   is tried on rows 0 2
//
// A result has each value at the place of its row. The other places mean nothing.
#pragma once

#include "qe/batch.h"
#include "qe/functions/functions.h"

namespace quire::qe {

class Run;

// An Evaluator is run state. Each cursor that has expressions has one.
class Evaluator : Immovable {
 public:
  explicit Evaluator(Run& run) : run_(run) {}

  // Turns to another batch. The text of earlier results is given up.
  void start(const Batch& batch) {
    batch_ = &batch;
    text_.clear();
  }
  // Returns the expression's values. They lie in `storage`, or in the batch.
  Vector evaluate(const Expr& expr, Selection rows, VectorBuffer& storage) {
    return expr.op == Op::Column ? batch_->columns[expr.column]
                                 : compute(expr, rows, storage.reserve(batch_->size));
  }
  // Returns the rows for which the test is true. `out` must have room for all of `rows`, and may be
  // where they lie. NULL counts as false here, so an "and" stops at either.
  Selection select(const Expr& test, Selection rows, RowNumber* out);

  // Returns the value of an expression that reads no column. It lasts until the next start().
  Datum value_of(const Expr& expr);

 private:
  friend struct Call;
  class Temporary;
  struct Scratch {
    VectorBuffer values;
    std::vector<RowNumber> rows;
  };

  Vector compute(const Expr& expr, Selection rows, Vector out);
  void call(const Expr& expr, ScalarFunction function, Selection rows, Vector out,
            bool takes_nulls = false);
  static Datum run_correlated(const Call& call, Datums args);
  void calculate(const Expr& chain, Selection rows, Vector out);
  void copy_result(const Expr& expr, Selection rows, Vector out);
  void choose(const Expr& cases, Selection rows, Vector out);
  void coalesce(const Expr& expr, Selection rows, Vector out);

  void compare_with(Vector left, Compare comparison, const Expr& right, Selection rows, Vector out);
  Selection select_with(Vector left, Compare comparison, const Expr& right, Selection rows,
                        RowNumber* out);
  template <class Term>
  void combine(bool deciding, std::size_t terms, Selection rows, Vector out, const Term& term);
  void test_range(const Expr& between, Selection rows, Vector out);
  void test_membership(const Expr& in, Selection rows, Vector out);
  Selection select_any(const Expr& any, Selection rows, RowNumber* out);
  Selection select_unless_error(const Expr& test, Selection rows, RowNumber* out);

  Run& run_;
  const Batch* batch_ = nullptr;
  // The nodes' own vectors are a stack, so memory grows with a tree's depth and not with its size.
  std::vector<std::unique_ptr<Scratch>> scratch_;
  std::size_t scratch_in_use_ = 0;
  Buffer step_text_;  // The text that a function is making.
  TextArena text_;    // The text that functions have made for this batch.
};

// A Projection works out a list of expressions, and so turns one batch into another.
class Projection {
 public:
  explicit Projection(Run& run) : evaluator_(run) {}
  Projection(Run& run, std::span<const Expr> values) : evaluator_(run) {
    for (const Expr& value : values) add(value);
  }

  // The expression must outlive this.
  void add(const Expr& value);
  // The result lasts until the next call, and no longer than the input.
  const Batch& evaluate(const Batch& input);
  // For the keys of a search, where a NULL matches nothing: stops at each row's first NULL, and
  // returns the rows that have none.
  Selection evaluate_keys(const Batch& input);
  const Batch& result() const { return result_; }

 private:
  void start(const Batch& input);

  Evaluator evaluator_;
  std::vector<const Expr*> values_;
  std::vector<VectorBuffer> storage_;
  std::vector<RowNumber> rows_;
  Batch result_;
};

}  // namespace quire::qe
