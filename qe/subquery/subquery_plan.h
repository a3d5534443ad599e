// A SubqueryPlan is the plan of one subquery. The statement's own plan refers to it by its number.
// There are three kinds, each with its own run state:
//
//   uncorrelated_subquery.h   is in an expression, and runs at most once
//   correlated_subquery.h     is in an expression, and runs again for other values of the outer row
//   common_table.h            is a table of "with", whose rows are stored for several readers
#pragma once

#include "qe/operator.h"

namespace quire::qe {

enum class SubqueryUse : std::uint8_t { Value, Exists, In, CommonTable };

struct SubqueryPlan {
  // Lookups are plans that test one value of "x in (select ...)" through an index.
  struct Lookups {
    OperatorPtr find_value;  // It finds a row that equals the variable below.
    OperatorPtr find_null;
    std::uint32_t variable = 0;
    // Lookups stop when their number and their page reads together reach this.
    double budget = 0;
  };

  // Gives the run its state for this plan, which must outlive the run.
  void open(Run& run) const;
  // Sets the result of a Value or an Exists, from a cursor of `rows`.
  void read_value(Cursor& cursor, OwnedDatum& value) const;

  std::uint32_t number = 0;
  SubqueryUse use = SubqueryUse::Value;
  std::size_t position = 0;  // This is its place in the SQL text.
  OperatorPtr rows = nullptr;
  std::optional<Lookups> lookups = {};
  // A correlated subquery reads these, which are set to the arguments of its expression.
  std::vector<std::uint32_t> variables = {};
  bool is_repeatable = true;  // The same arguments always give it the same result.
};

}  // namespace quire::qe
