#include "qe/window/sliding_aggregate.h"

#include "qe/expr/packing.h"

namespace quire::qe {

SlidingAggregate::SlidingAggregate(Run& run, const WindowRows& rows, const Expr& call,
                                   std::size_t first_argument, std::size_t memory_budget)
    : run_(run),
      call_(call),
      first_argument_(first_argument),
      rows_(rows),
      evaluator_(run),
      fronts_(run.disk(), memory_budget) {}

void SlidingAggregate::add_row(std::uint64_t row, Partial& to) {
  run_.session().tick("reading", ++rows_added_);
  if (call_.args.empty()) {
    to.accumulator.add_row();
    return;
  }
  std::array<Datum, 2> args;
  unpack(rows_.values_from(row, first_argument_), std::span(args).first(call_.args.size()));
  if (!args[0].is_null()) to.accumulator.add(call_, args[0], args[1], to.texts);
}

void SlidingAggregate::merge_front(std::uint64_t row, Partial& to) {
  Accumulator::Parts parts;
  unpack(front_reader_.get(fronts_, cut_ - 1 - row), parts);
  to.accumulator.merge(call_, parts, to.texts);
}

void SlidingAggregate::move_cut(std::uint64_t begin, std::uint64_t end) {
  cut_ = back_end_ = end;
  back_.clear();
  fronts_.clear();
  for (std::uint64_t row = end; row-- > begin;) {
    merged_.clear();
    add_row(row, merged_);
    if (row + 1 < end) merge_front(row + 1, merged_);
    const Accumulator::Parts parts = merged_.accumulator.parts(call_, merged_.texts);
    pack(parts, fronts_.add(packed_size(parts)));
  }
}

Datum SlidingAggregate::over(std::uint64_t begin, std::uint64_t end) {
  const Call step{.expr = call_, .evaluator = evaluator_};
  if (begin >= end) return Accumulator().result(step, {});
  if (begin > cut_ || begin < cut_ - fronts_.size() || end < back_end_) move_cut(begin, end);
  while (back_end_ < end) add_row(back_end_++, back_);
  if (begin == cut_) return back_.accumulator.result(step, back_.texts);
  merged_.clear();
  merge_front(begin, merged_);
  merged_.accumulator.merge(call_, back_.accumulator.parts(call_, back_.texts), merged_.texts);
  return merged_.accumulator.result(step, merged_.texts);
}

}  // namespace quire::qe
