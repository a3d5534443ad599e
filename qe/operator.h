// A plan is a tree of operators, each of which takes rows from those below it.
//
//   select name from people where age > length(name) limit 2
//
//   project name              asks for rows, and computes their values
//     limit 2                 asks for two rows in all
//       filter age > ...      asks again and again, until some rows pass
//         table scan people   decodes the next records
//
// An Operator only says what is to be done. It never changes, and belongs to no transaction, so a
// plan can be kept and shared. To run it, open() makes a tree of cursors (cursor.h).
#pragma once

#include "qe/cursor.h"

namespace quire::qe {

class Operator;
using OperatorPtr = std::shared_ptr<const Operator>;

class Operator : Immovable {
 public:
  virtual ~Operator() = default;

  const std::vector<Output>& columns() const { return columns_; }
  const std::vector<OperatorPtr>& inputs() const { return inputs_; }
  // Returns its line of `explain`.
  virtual std::string describe(Parameters parameters) const = 0;

  // The operator and the run must outlive the cursor.
  CursorPtr open(Run& run) const {
    CursorPtr cursor = make_cursor(run);
    cursor->count_into(run.counters_of(*this));
    return cursor;
  }

 protected:
  Operator(std::vector<OperatorPtr> inputs, std::vector<Output> columns)
      : inputs_(std::move(inputs)), columns_(std::move(columns)) {}

  virtual CursorPtr make_cursor(Run& run) const = 0;
  std::size_t width() const { return columns_.size(); }
  CursorPtr open_input(Run& run, std::size_t which = 0) const { return inputs_[which]->open(run); }

 private:
  std::vector<OperatorPtr> inputs_;
  std::vector<Output> columns_;
};

// Positions list some columns of a row. first_positions() returns 0, 1, 2 and so on.
using Positions = std::vector<std::size_t>;
Positions first_positions(std::size_t count);
std::vector<Output> columns_at(std::span<const Output> columns, const Positions& positions);

// The functions below make operators. Each is defined in the file of its name, and its expressions
// must be bound to the positions of its input's columns.

// Gives the rows that pass the test, with all their columns or only the `kept` ones. A test that
// is the same for all rows is tried once, before any row is read.
OperatorPtr filter(const OperatorPtr& input, Expr test, std::optional<Positions> kept = {});

OperatorPtr project(OperatorPtr input, std::vector<Expr> values, std::vector<Output> columns);

// Both numbers of a RowLimit are constants or parameters, and are not negative.
struct RowLimit {
  Expr count;
  Expr offset = Expr::of(Datum::of_integer(0));

  // Returns the count and the offset together.
  std::uint64_t rows_needed(Parameters parameters) const;
};
// Gives the rows that the limit says. If `keeps_skipped` is true, it gives those of the offset too.
OperatorPtr limit(const OperatorPtr& input, RowLimit limit, bool keeps_skipped = false);
std::string describe(const RowLimit& limit, bool keeps_skipped, Parameters parameters);

// Gives the first of the rows for which the keys are equal, in the order they came.
OperatorPtr distinct(const OperatorPtr& input, std::vector<Expr> keys);

// SortHints let a sort keep only its first rows (a top-N sort), and use the order that its input
// already has.
struct SortHints {
  std::optional<RowLimit> limit = {};  // No rows beyond this limit will be asked for.
  std::size_t sorted_keys = 0;         // The input is in the order of this many keys already.
};
// A sort reads all its input before it gives a row, and is stable. So with no keys it only holds
// the rows, while their tables are changed.
OperatorPtr sort(const OperatorPtr& input, std::vector<SortKey> keys, SortHints hints = {});

}  // namespace quire::qe
