// A Matcher is the innermost loop of a join. It holds a block of one side's rows in memory, and
// matches the other side's rows with those as they come by.
//
// A left join, and a join for `exists` (a semi or an anti join), must know whether a left row has
// any match at all. So the caller must hand each left row over just once, together with every right
// row that could match it.
#pragma once

#include "inspect/costs/algorithm.h"

namespace quire::inspect {

class Matcher : Immovable {
 public:
  enum class Side : std::uint8_t { Left, Right };

  Matcher(Workspace& space, const qe::JoinShape& shape);

  Results join(Side held_side, Block held, Rows others);
  // Holds the left rows B - 2 pages at a time, and has the right rows scanned for each such block.
  // That leaves one page for the right side's scan, and one for the output.
  Results join_by_blocks(Rows left, RowSize left_size, std::function<Rows()> scan_right);

 private:
  std::vector<std::size_t> matches(std::span<const std::size_t> candidates, Side held_side,
                                   const Block& held, const Row& other);
  void set_pair(const Row& left, const Row* right);
  Datums result(const Row& left, const Row* right);
  bool is_given_alone(bool has_match) const;

  Workspace& space_;
  const qe::JoinShape& shape_;
  qe::Evaluator evaluator_;
  qe::BatchBuffer pairs_;
  std::vector<Datum> pair_;  // These are the values of a left row, and then of a right one.
  std::vector<Datum> result_;
};

}  // namespace quire::inspect
