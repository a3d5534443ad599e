// A WindowFunction is the run state of one call. It is asked for its value at each row in turn.
#pragma once

#include "qe/window/frame_edge.h"
#include "qe/window/sliding_aggregate.h"

namespace quire::qe {

class WindowFunction : Immovable {
 public:
  // The window and the call must outlive this.
  WindowFunction(Run& run, WindowRows& rows, const Window& window, const WindowCall& call);

  // The rows of a partition must be asked for in order, from 0. The value lasts until the next
  // call, or until more of the partition is read.
  Datum value_at(std::uint64_t row);

 private:
  std::optional<std::int64_t> positive_argument(std::uint64_t row, std::size_t index);
  Datum tile_of(std::uint64_t row);
  Datum lag_or_lead(std::uint64_t row);
  Datum from_frame(std::uint64_t row);

  WindowRows& rows_;
  const Expr& call_;
  std::size_t first_argument_ = 0;  // The arguments are stored with each row from this place on.
  WindowRows::Reader at_row_;
  WindowRows::Reader at_other_row_;
  FrameEdge start_;
  FrameEdge end_;
  std::optional<SlidingAggregate> aggregate_;
  std::uint64_t peer_groups_ = 0;  // The partition has had this many so far.
};

}  // namespace quire::qe
