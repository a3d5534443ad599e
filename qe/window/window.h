// The window operator gives each row of its input, followed by values that are
// worked out from the rows around it. Those rows are the row's partition, or its frame within that.
//
//   sum(x) over (partition by shop order by day rows between 1 preceding and current row)
//
//   shop  day  x     frame    sum
//   a     1    10    10       10
//   a     2    20    10 20    30
//   a     3     5    20  5    25
//   b     1     7     7        7
//
// Rows that are equal in the "order by" are called peers.
#pragma once

#include "qe/operator.h"

namespace quire::qe {

// A FrameBound is one end of a frame, as it was written. A FrameEdge (frame_edge.h) finds its row.
struct FrameBound {
  bool has_offset() const { return type == BoundType::Preceding || type == BoundType::Following; }

  BoundType type;
  // In a frame of rows, this is the number of rows, as a constant or a parameter. In a range, it is
  // the value of the order's one key at which the frame stops, such as "day - 7".
  Expr offset = {};
};

// In a range, "current row" takes in the row's peers.
struct Frame {
  bool is_range = true;
  FrameBound start = {BoundType::UnboundedPreceding};
  FrameBound end = {BoundType::CurrentRow};
};

struct WindowCall {
  Expr call;  // Its operation is Op::Aggregate, which stands for rank() and the like too.
  Frame frame;
};

// A Window is the calls that have one "partition by" and one "order by".
struct Window {
  std::vector<Expr> partition;
  std::vector<SortKey> order;
  std::vector<WindowCall> calls;
};
std::string describe(const Window& window, Parameters parameters);

// The input must be sorted by the partition's keys, and then by the order.
OperatorPtr window(const OperatorPtr& input, Window window);

}  // namespace quire::qe
