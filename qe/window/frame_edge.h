// A FrameEdge finds where each row's frame starts, or where it ends. From one row to the next an
// edge seldom moves far, so it is looked for from where it was.
#pragma once

#include "qe/window/window_rows.h"

namespace quire::qe {

class FrameEdge {
 public:
  // The window and the bound must outlive this.
  FrameEdge(Run& run, WindowRows& rows, const Window& window, const FrameBound& bound,
            bool is_range, bool is_end);

  void start_partition() { edge_ = 0; }
  // Returns the number of the frame's first row, or for an end the number after its last.
  std::uint64_t find(std::uint64_t row);

 private:
  std::uint64_t by_rows(std::uint64_t row);
  std::uint64_t by_peers(std::uint64_t row);
  std::uint64_t by_value(Datum boundary);

  Run& run_;
  WindowRows& rows_;
  const FrameBound& bound_;
  bool is_range_;
  bool is_end_;
  // A range with an offset stores each row's key, and the boundary of its frame, at these places.
  std::size_t key_place_ = 0;
  std::size_t boundary_place_ = 0;
  Ordering ordering_;
  WindowRows::Reader at_row_;
  WindowRows::Reader at_edge_;
  std::uint64_t edge_ = 0;
};

}  // namespace quire::qe
