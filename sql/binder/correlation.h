// A correlated subquery reads values of the queries around it. Inside it, each is a Variable. The
// expression that stands for the subquery has those values as its arguments, so that it looks like
// a call of a function to all the other parts of the compiler:
//
//   exists (select * from pets where owner = p.id)     exists (subquery 1 of p.id)
//                                                      subquery 1: ... where owner = VARIABLE
//
// A value from further out is handed in through each of the subqueries in between.
#pragma once

#include "sql/types/arguments.h"

namespace quire::sql {

// A Correlation is what one subquery reads of the query around it.
struct Correlation {
  // Returns what the value is called inside the subquery.
  Expr pass_in(Expr value, Arguments& arguments);

  std::vector<Expr> values;
  std::vector<std::uint32_t> variables;  // There is one for each value.
};

// OpenSubqueries are the stack of subqueries, of expressions, that are being bound. A query's depth
// is the number of those around it.
class OpenSubqueries {
 public:
  explicit OpenSubqueries(Arguments& arguments) : arguments_(arguments) {}

  std::size_t depth() const { return open_.size(); }
  void open() { open_.emplace_back(); }
  Correlation close();

  // Returns what a value of the query at that depth is called in the innermost subquery.
  Expr refer_to(Expr value, std::size_t depth);
  // Returns how often refer_to() has been called for the queries around the innermost subquery.
  std::size_t references_outside(std::size_t depth) const {
    return depth == 0 ? 0 : open_[depth - 1].references;
  }

  // An aggregate that reads only values of an outer query belongs to that query, as in "having
  // exists (select * from u where x = max(t.a))". The caller takes a mark before it binds the
  // aggregate. A Mark has the number of outer values that each open subquery has read so far.
  using Mark = std::vector<std::size_t>;
  Mark mark() const;
  void move_aggregate_outward(Expr& call, const Mark& before);

 private:
  struct Open {
    Correlation correlation;
    std::size_t references = 0;
  };

  Arguments& arguments_;
  std::vector<Open> open_;
};

}  // namespace quire::sql
