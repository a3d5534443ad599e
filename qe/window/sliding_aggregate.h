// A SlidingAggregate works out an aggregate over a frame that moves through a partition, in
// constant time for each row on average. A row cannot be subtracted from a min, nor exactly from a
// sum of floats. So the frame is cut in two, as in the queue that is made of two stacks:
//
//   rows      a   b   c | d   e        The frame is b to e.
//   front    abc  bc  c                Each row before the cut has the aggregate from it to the cut.
//   back                  de           The rows after the cut are in one accumulator.
//
// So the fronts are suffix aggregates. The result is the first row's front, merged with the back.
// When the frame's start passes the cut, the cut moves to the frame's end, and the fronts are
// worked out anew.
#pragma once

#include "qe/aggregate/accumulator.h"
#include "qe/window/window_rows.h"

namespace quire::qe {

class SlidingAggregate : Immovable {
 public:
  // The call's arguments are stored with the rows from `first_argument` on.
  SlidingAggregate(Run& run, const WindowRows& rows, const Expr& call, std::size_t first_argument,
                   std::size_t memory_budget);

  void start_partition() { move_cut(0, 0); }
  // Returns the aggregate of the rows from `begin` up to `end`. It lasts until the next call.
  Datum over(std::uint64_t begin, std::uint64_t end);

 private:
  // A Partial is an accumulator with the room for its text.
  struct Partial {
    Accumulator accumulator;
    Buffer texts;

    void clear() {
      accumulator = {};
      texts.clear();
    }
  };

  void add_row(std::uint64_t row, Partial& to);
  void merge_front(std::uint64_t row, Partial& to);
  void move_cut(std::uint64_t begin, std::uint64_t end);

  Run& run_;
  const Expr& call_;
  std::size_t first_argument_;
  WindowRows::Reader rows_;
  Evaluator evaluator_;

  std::uint64_t cut_ = 0;
  // Each front is an accumulator's parts, packed. That of the row before the cut is first.
  RowStore fronts_;
  RowStore::Reader front_reader_;
  Partial back_;
  std::uint64_t back_end_ = 0;
  Partial merged_;
  std::uint64_t rows_added_ = 0;
};

}  // namespace quire::qe
