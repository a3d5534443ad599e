#include "qe/window/window_function.h"

namespace quire::qe {
namespace {

Datum as_integer_value(std::uint64_t count) {
  return Datum::of_integer(static_cast<std::int64_t>(count));
}
Datum fraction(std::uint64_t part, std::uint64_t whole) {
  return Datum::of_double(whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole));
}

}  // namespace

WindowFunction::WindowFunction(Run& run, WindowRows& rows, const Window& window,
                               const WindowCall& call)
    : rows_(rows),
      call_(call.call),
      at_row_(rows),
      at_other_row_(rows),
      start_(run, rows, window, call.frame.start, call.frame.is_range, false),
      end_(run, rows, window, call.frame.end, call.frame.is_range, true) {
  for (const Expr& argument : call_.args) {
    const std::size_t place = rows.add_column(argument);
    if (first_argument_ == 0) first_argument_ = place;
  }
  if (!needs_window(call_.aggregation))
    aggregate_.emplace(run, rows, call_, first_argument_,
                       run.options().memory_budget / 2 / window.calls.size());
}

Datum WindowFunction::value_at(std::uint64_t row) {
  if (row == 0) {
    start_.start_partition();
    end_.start_partition();
    if (aggregate_) aggregate_->start_partition();
    peer_groups_ = 0;
  }
  using enum Aggregation;
  switch (call_.aggregation) {
    case RowNumber: return as_integer_value(row + 1);
    case Rank: return as_integer_value(at_row_.first_peer(row) + 1);
    case DenseRank: return as_integer_value(peer_groups_ += at_row_.first_peer(row) == row ? 1 : 0);
    case PercentRank: return fraction(at_row_.first_peer(row), rows_.size() - 1);
    case CumeDist: return fraction(end_.find(row), rows_.size());  // It has the default frame.
    case Ntile: return tile_of(row);
    case Lag:
    case Lead: return lag_or_lead(row);
    default: return from_frame(row);
  }
}

// Returns nothing for a NULL.
std::optional<std::int64_t> WindowFunction::positive_argument(std::uint64_t row,
                                                              std::size_t index) {
  const Datum value = at_row_.value(row, first_argument_ + index);
  if (value.is_null()) return std::nullopt;
  if (value.integer() < 1)
    fail_at(call_.position, ErrorCode::Invalid, "{} needs a number from 1 up, and has {}",
            name_of(call_.aggregation), value.integer());
  return value.integer();
}

// The tiles differ in size by at most one row, and the larger ones come first.
Datum WindowFunction::tile_of(std::uint64_t row) {
  const std::optional<std::int64_t> tiles = positive_argument(0, 0);
  if (!tiles) return {};
  const std::uint64_t small = rows_.size() / static_cast<std::uint64_t>(*tiles);
  const std::uint64_t large_tiles = rows_.size() % static_cast<std::uint64_t>(*tiles);
  const bool is_in_large = row < large_tiles * (small + 1);
  return as_integer_value(1 + (is_in_large ? row / (small + 1) : (row - large_tiles) / small));
}

// The arguments of lag() and lead() are the value, the distance, and what to give if there is no
// row.
Datum WindowFunction::lag_or_lead(std::uint64_t row) {
  const std::size_t count = call_.args.size();
  const Datum distance = count > 1 ? at_row_.value(row, first_argument_ + 1) : Datum::of_integer(1);
  if (distance.is_null()) return {};
  const __int128_t other =
      row + (__int128_t{distance.integer()} * (call_.aggregation == Aggregation::Lag ? -1 : 1));
  if (other >= 0 && rows_.has_row(static_cast<std::uint64_t>(other)))
    return at_other_row_.value(static_cast<std::uint64_t>(other), first_argument_);
  return count > 2 ? at_row_.value(row, first_argument_ + 2) : Datum();
}

Datum WindowFunction::from_frame(std::uint64_t row) {
  const std::uint64_t begin = start_.find(row);
  const std::uint64_t end = std::max(begin, end_.find(row));
  if (aggregate_) return aggregate_->over(begin, end);
  std::uint64_t place = call_.aggregation == Aggregation::LastValue ? end - begin : 1;
  if (call_.aggregation == Aggregation::NthValue)
    place = static_cast<std::uint64_t>(positive_argument(row, 1).value_or(0));
  return place == 0 || place > end - begin
             ? Datum()
             : at_other_row_.value(begin + place - 1, first_argument_);
}

}  // namespace quire::qe
