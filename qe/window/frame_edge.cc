#include "qe/window/frame_edge.h"

namespace quire::qe {

FrameEdge::FrameEdge(Run& run, WindowRows& rows, const Window& window, const FrameBound& bound,
                     bool is_range, bool is_end)
    : run_(run),
      rows_(rows),
      bound_(bound),
      is_range_(is_range),
      is_end_(is_end),
      at_row_(rows),
      at_edge_(rows) {
  if (!is_range || !bound.has_offset()) return;
  key_place_ = rows.add_column(window.order[0].value);
  boundary_place_ = rows.add_column(bound.offset);
  ordering_ = window.order[0].ordering;
}

std::uint64_t FrameEdge::find(std::uint64_t row) {
  if (bound_.type == BoundType::UnboundedPreceding) return 0;
  if (bound_.type == BoundType::UnboundedFollowing) return rows_.size();
  if (!is_range_) return by_rows(row);
  // No value is near a NULL, so its frame stops at its peers.
  const Datum boundary = bound_.has_offset() ? at_row_.value(row, boundary_place_) : Datum();
  return boundary.is_null() ? by_peers(row) : by_value(boundary);
}

std::uint64_t FrameEdge::by_rows(std::uint64_t row) {
  const std::uint64_t own = row + (is_end_ ? 1 : 0);
  if (!bound_.has_offset()) return own;
  const auto count =
      static_cast<std::uint64_t>(value_in_run(bound_.offset, run_.parameters()).integer());
  return bound_.type == BoundType::Preceding ? own - std::min(own, count)
                                             : rows_.size_up_to(own + count);
}

std::uint64_t FrameEdge::by_peers(std::uint64_t row) {
  const std::uint64_t first = at_row_.first_peer(row);
  if (!is_end_) return edge_ = first;
  if (edge_ <= row || at_edge_.first_peer(edge_ - 1) != first) edge_ = row + 1;
  while (rows_.has_row(edge_) && at_edge_.first_peer(edge_) == first) ++edge_;
  return edge_;
}

// An edge can move back too: a month before 31 March at noon is earlier than one before 30 March at
// night.
std::uint64_t FrameEdge::by_value(Datum boundary) {
  const auto is_before_edge = [&](std::uint64_t row) {
    const Datum key = at_edge_.value(row, key_place_);
    if (key.is_null()) return ordering_.nulls_first;
    const int order = ordering_.descending ? compare(boundary, key) : compare(key, boundary);
    return order < 0 || (order == 0 && is_end_);
  };
  while (edge_ > 0 && !is_before_edge(edge_ - 1)) --edge_;
  while (rows_.has_row(edge_) && is_before_edge(edge_)) ++edge_;
  return edge_;
}

}  // namespace quire::qe
