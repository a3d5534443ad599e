// A query is a tree of operators, each pulling rows from those below it.
//
//   select name from people where age > length(name) limit 2
//
//   project name              asks for a row, and computes its values
//     limit 2                 passes two on, and then asks no more
//       filter age > ...      asks again and again, until a row passes
//         table scan people   gives the next record
#pragma once

#include "qe/expr/expression.h"
#include "rm/session.h"

namespace quire::qe {

// What the operators of one query share. It must outlive them.
struct Context {
  rm::Session* session;
  // What each operator may hold in memory. Past that it spills to temporary files.
  std::size_t memory_budget = 16 * kMiB;
  bool count_reads = false;
  // This optional callback gets a notice for the first value that a floating-point column rounds.
  std::function<void(const std::string&)> notice = {};

  rbf::Disk& disk() const { return session->pager().disk(); }
};

class Operator;
using OperatorPtr = std::shared_ptr<Operator>;

class Operator : Immovable {
 public:
  virtual ~Operator() = default;

  const std::vector<Output>& columns() const { return columns_; }

  bool next() {
    if (!(context_.count_reads ? advance_counting() : advance())) return false;
    context_.session->tick("reading", ++rows_);
    return true;
  }
  // Valid until the next call to next().
  Datums row() const { return row_; }
  // Since it was made.
  std::uint64_t rows_given() const { return rows_; }
  // Lets go of the pages and files that it holds. The next call to next() starts again.
  void rewind();

  // One line for each operator, indented by depth. With Context::count_reads, what each has done.
  void explain(std::vector<std::string>& lines, std::size_t depth = 0) const;

  // Adds the tables that it reads.
  virtual void list_tables(std::vector<rm::Table*>& tables) const;

 protected:
  Operator(const Context& context, std::vector<OperatorPtr> inputs, std::vector<Output> columns)
      : context_(context), inputs_(std::move(inputs)), columns_(std::move(columns)) {}

  virtual bool advance() = 0;
  // Its own part of rewind().
  virtual void reset() {}
  virtual std::string describe() const = 0;

  const Context& context() const { return context_; }
  Operator& input(std::size_t which = 0) const { return *inputs_[which]; }
  const OperatorPtr& shared_input(std::size_t which) const { return inputs_[which]; }
  // For advance() to return.
  bool yield(Datums row) {
    row_ = row;
    return true;
  }

 private:
  bool advance_counting();

  const Context& context_;
  std::vector<OperatorPtr> inputs_;
  std::vector<Output> columns_;
  Datums row_;
  std::uint64_t rows_ = 0;
  std::uint64_t reads_ = 0;
};

// The simple operators. Expressions must be bound to the input's columns.

// A test of no column is tried once, before any row is read.
OperatorPtr filter(const Context& context, OperatorPtr input, Expr test);
OperatorPtr project(const Context& context, OperatorPtr input, std::vector<Expr> values,
                    std::vector<Output> columns);

OperatorPtr limit(const Context& context, const OperatorPtr& input, std::uint64_t count,
                  std::uint64_t offset);
// One row of no columns, for a select with no table.
OperatorPtr single_row(const Context& context);

// The first of the rows for which the keys are equal, in the order they came.
OperatorPtr distinct(const Context& context, const OperatorPtr& input, std::vector<Expr> keys);

// Rows of the groups' values followed by the aggregates, in the groups' order. With no groups there
// is exactly one row. If the input `is_grouped` already, each group is given as soon as it ends.
OperatorPtr aggregate(const Context& context, const OperatorPtr& input, std::vector<Expr> groups,
                      std::vector<Expr> aggregates, bool is_grouped = false);

}  // namespace quire::qe
