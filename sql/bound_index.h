// A BoundIndex has the expressions of an index, bound to one scan of its table. The planner
// compares them with those of a query, to learn whether the index can serve it.
//
// An index `where state = 'open'` serves `state = ?` only if that parameter is 'open'. So each run
// asks such a question again (Arguments::derive()), and gets another plan if the answer has
// changed.
#pragma once

#include "sql/logical/plan.h"
#include "sql/types/arguments.h"

namespace quire::sql {

class BoundIndex {
 public:
  BoundIndex(rm::Session& session, Arguments& arguments, RelationId relation,
             const rm::TableDef& table, const rm::IndexDef& index);

  // Returns true if the expression is the value that this column of the key is made from.
  bool is_value(const Expr& expr, std::size_t key_column) const;
  // Returns true if it also ignores case just when the key does, and so sorts as the index does.
  bool is_key(const Expr& expr, std::size_t key_column) const;

  // Returns true if the index has every row that passes all the tests.
  bool has_rows_passing(std::span<const Expr* const> tests) const;
  // Returns true if the test is a part of the index's `where`, so that each of its rows passes it.
  bool has_in_predicate(const Expr& test) const;

 private:
  bool matches(const Expr& written, const Expr& stored) const;
  bool implies(const Expr& test, const Expr& needed) const;
  bool holds_for(Expr needed, const Expr& subject, const Expr& value) const;
  bool implies_bound(const Expr& test, const Expr& needed) const;
  bool is_true(Expr test) const;

  Arguments* arguments_;
  RelationId relation_;
  const rm::IndexDef* index_;
  std::vector<Expr> expressions_;  // This is empty, or has a place for each column of the key.
  logical::Tests predicate_;
};

}  // namespace quire::sql
