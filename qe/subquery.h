// A subquery that stands in an expression. It runs at most once, when its result is first needed.
//
// For "x in (select ...)" that may be far more than is needed: a few rows are tested, and the
// subquery has millions. So if an index can find one value among the subquery's rows, the first
// tests ask the index. Only once those lookups have cost a good part of what the whole subquery
// would, is it read into a ValueSet. Neither few rows nor many can then be very slow.
#pragma once

#include "qe/expr/value_set.h"
#include "qe/operator.h"

namespace quire::qe {

struct SubqueryPlan {
  // Lookups are plans that give at most one of the subquery's rows.
  struct Lookups {
    OperatorPtr find_value;  // It finds a row that equals the parameter below.
    OperatorPtr find_null;
    std::uint32_t parameter = 0;
    // Lookups stop when their number and their page reads together reach this.
    double budget = 0;
  };

  std::uint32_t number = 0;
  Op use = Op::Subquery;  // This is Subquery, Exists or In.
  std::size_t position = 0;
  OperatorPtr rows = nullptr;
  std::optional<Lookups> lookups = {};
};

// A Subquery is the run state of a SubqueryPlan.
class Subquery : Immovable {
 public:
  Subquery(Run& run, const SubqueryPlan& plan);

  // Runs it now, unless it has run.
  void load();
  // Returns the result of a Subquery or an Exists.
  Datum value();
  // These two are for an In. has_member() returns true, false or NULL.
  Datum has_member(Datum value);
  const ValueSet& members();

  // Lets go of its result, its pages and its files.
  void reset();

 private:
  void read_rows();
  bool finds_row(Cursor& lookup);
  bool has_row(Cursor& rows, std::optional<bool>& known);

  Run& run_;
  const SubqueryPlan& plan_;
  CursorPtr rows_;
  CursorPtr find_value_;
  CursorPtr find_null_;

  bool is_loaded_ = false;
  std::exception_ptr failure_;  // A batch that fails is tried again, and must not run this again.
  OwnedDatum value_;
  std::optional<ValueSet> members_;
  std::uint64_t spent_on_lookups_ = 0;
  std::optional<bool> has_any_row_;
  std::optional<bool> has_null_;
};

}  // namespace quire::qe
