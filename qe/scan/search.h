// A Search is an operator that can be the inner side of a join: it is handed a batch of outer rows,
// and then gives the rows that it finds for the first of them, for the second, and so on.
//
// An index scan is a Search. The hash table of a join has no operator, but is a SearchCursor too. A
// Search that is never handed any outer rows runs once, like any other operator.
#pragma once

#include "qe/operator.h"

namespace quire::qe {

class SearchCursor : public BufferedCursor {
 public:
  // Starts again, for these outer rows. They must last until next() has returned null.
  void look_up(const Batch& outer);
  // Returns the number of the outer row for each row of the batch that next() gave last.
  std::span<const RowNumber> outer_rows_of(const Batch& found) const {
    return std::span(outer_rows_).subspan(start_of_part(), found.size);
  }
  // Says that no more rows are needed for that outer row.
  void skip(std::size_t outer_row) {
    if (is_searching_ && outer_row_ == outer_row) end_outer_row();
  }
  // Says that one row for each outer row is always enough.
  void stop_at_first_match() { stops_at_first_match_ = true; }

 protected:
  using BufferedCursor::BufferedCursor;

  // Works out whatever it needs of the outer rows, such as their keys. This may throw.
  virtual void prepare(const Batch& outer) = 0;
  virtual void start_outer_row(std::size_t row) = 0;
  // Does the work of fill(). It must call found_for() once for each row that it adds.
  virtual void find(BatchBuffer& out, std::size_t wanted) = 0;

  // Calls `next_match` until that returns true, and moves to the next outer row whenever it returns
  // false. Returns false after the last outer row.
  template <class NextMatch>
  bool advance(const NextMatch& next_match) {
    if (stops_at_first_match_ && is_searching_) end_outer_row();
    for (; outer_row_ < outer_size_; end_outer_row()) {
      if (!std::exchange(is_searching_, true)) start_outer_row(outer_row_);
      if (next_match()) return true;
    }
    return false;
  }
  RowNumber outer_row() const { return outer_row_; }
  void found_for(RowNumber outer_row) { outer_rows_.push_back(outer_row); }

  void reset() override {
    BufferedCursor::reset();
    has_outer_rows_ = false;
  }

 private:
  void fill(BatchBuffer& out, std::size_t wanted) final {
    if (!has_outer_rows_) look_up(one_empty_row());
    outer_rows_.clear();
    find(out, wanted);
  }
  void end_outer_row() {
    is_searching_ = false;
    ++outer_row_;
  }

  bool stops_at_first_match_ = false;
  bool has_outer_rows_ = false;
  std::size_t outer_size_ = 0;
  RowNumber outer_row_ = 0;
  bool is_searching_ = false;  // start_outer_row() has been called for outer_row_.
  std::vector<RowNumber> outer_rows_;
};

inline void SearchCursor::look_up(const Batch& outer) {
  prepare(outer);
  has_outer_rows_ = true;
  outer_size_ = outer.size;
  outer_row_ = 0;
  is_searching_ = false;
}

// The cursor of a Search must be a SearchCursor.
class Search : public Operator {
 public:
  std::shared_ptr<SearchCursor> open_search(Run& run) const {
    return std::static_pointer_cast<SearchCursor>(open(run));
  }

 protected:
  using Operator::Operator;
};
using SearchPtr = std::shared_ptr<const Search>;

// Makes a search of any plan. For each outer row it gives the variables from `first_variable` on
// the values of the keys, and then runs the plan.
SearchPtr subplan_search(const OperatorPtr& plan, std::vector<Expr> keys,
                         std::uint32_t first_variable);

// Finds the rows whose `keys` equal the `wanted` values, which are bound to the outer row. It reads
// and sorts all its input when it is first used, and keeps that until it is closed, however often
// it is rewound. So it serves a plan that runs many times, and its input must read no variable.
SearchPtr temporary_index(const OperatorPtr& input, std::vector<Expr> keys,
                          std::vector<Expr> wanted);

}  // namespace quire::qe
