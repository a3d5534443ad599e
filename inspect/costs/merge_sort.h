// In the external merge sort, pass 0 sorts B pages at a time, and writes each such run out. Every
// later pass merges B - 1 runs into one, with a page of memory for each, and one for the output.
//
//   108 pages, with B = 5:   22 runs of 5 pages -> 6 of 20 -> 2 of 80 -> 1 of 108
#pragma once

#include "inspect/costs/algorithm.h"

namespace quire::inspect {

class MergeSort : Immovable {
 public:
  MergeSort(Workspace& space, Operand& input) : space_(space), input_(input) {}

  // The last pass gives its rows to the caller, and does not write them. The sort is stable.
  Rows sorted();

  // Defines the symbol as the number of passes by the formula, which it returns, and adds a step
  // for each pass that was made.
  std::uint64_t describe(const std::string& symbol) const;

 private:
  struct Pass {
    std::size_t runs;
    std::uint64_t longest_run;
  };

  Block sorted_block(BlockReader& blocks);
  Rows merged(std::span<const TemporaryTable> runs);
  void note_pass(std::span<const TemporaryTable> runs);

  Workspace& space_;
  Operand& input_;
  std::vector<Pass> passes_;
};

}  // namespace quire::inspect
