// What the parts of the planner hand to each other.
#pragma once

#include <cmath>
#include <map>

#include "qe/scan.h"
#include "sql/binder/selection.h"
#include "sql/binder/types.h"

namespace quire::sql {

using qe::Context;
using qe::OperatorPtr;

struct Planning {
  const Context& context;
  Arguments& arguments;
};

// The column at each place of a row.
using RowLayout = std::vector<ColumnId>;

// Binds an expression to the places of its columns.
inline Expr placed(Expr expr, const RowLayout& layout) {
  qe::for_each_column(expr, [&](std::size_t& column) {
    column = static_cast<std::size_t>(std::ranges::find(layout, column) - layout.begin());
  });
  return expr;
}

// Operators that give rows, and what is expected of them.
struct Stream {
  OperatorPtr rows = nullptr;
  RowLayout layout = {};
  double count = 1;
  double cost = 0;
  std::size_t sorted_keys = 0;  // Of the goal's order.
  qe::Scan* scan = nullptr;     // If the rows are those of one table.
};

// What the reader of a stream would like. It may not get it.
struct Goal {
  std::vector<qe::SortKey> order = {};
  double cost_of_disorder = 0;  // For each row.
  double rows = HUGE_VAL;       // It will stop after about this many, if they are in order.
  // An order by only the leading keys lets it stop early too.
  bool takes_part = false;

  // The share of a stream that is read, if its first few keys are in order.
  double share_read(double count, std::size_t sorted_keys) const {
    constexpr double kRunOfTies = 0.01;
    return std::min(1.0, (rows / count) + (sorted_keys < order.size() ? kRunOfTies : 0));
  }
};

// How often each column is used. A scan decodes only those that are.
class ColumnUses {
 public:
  void add(const Expr& expr, int times = 1) {
    qe::for_each_column(expr, [&](ColumnId column) { uses_[column] += times; });
  }
  RowLayout of_table(std::size_t number) const {
    RowLayout used;
    for (auto at = uses_.lower_bound(column_id(number, 0));
         at != uses_.end() && table_of(at->first) == number; ++at) {
      if (at->second > 0) used.push_back(at->first);
    }
    return used;
  }

 private:
  std::map<ColumnId, int> uses_;
};

// Its layout numbers its values from 0.
Stream plan_selection(const Planning& planning, Selection selection);
// `uses` has the columns that the caller needs.
Stream plan_from(const Planning& planning, From from, ColumnUses uses, const Goal& goal);

}  // namespace quire::sql
