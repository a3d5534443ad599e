// An Algorithm is one of a textbook's ways to sort or join within B pages of memory. Each has a
// file of this folder, with its loops first and its formula after them.
//
// The engine's own operators (qe/) do the same jobs faster: they drop unused columns, measure their
// memory in bytes, and skip what they can. But then their page I/O follows no formula.
#pragma once

#include "inspect/costs/operand.h"
#include "qe/join/join_loop.h"

namespace quire::inspect {

// Each result is the values of one row.
using Results = Generator<Datums>;

// A Workspace is what an algorithm has to work with.
struct Workspace {
  std::shared_ptr<PageFile> new_file() const {
    return std::make_shared<PageFile>(run.disk(), run.session().pager().page_size());
  }
  // Long loops call this, so that the statement can be cancelled.
  void tick() { run.session().tick("working", ++steps); }

  qe::Run& run;
  std::uint64_t pages;  // This is B.
  CostSheet sheet = {};
  std::uint64_t steps = 0;
};

class Algorithm : Immovable {
 public:
  virtual ~Algorithm() = default;
  virtual Results run() = 0;
  // Adds its steps and its formula to the workspace's sheet, which has the operands' symbols.
  virtual void write_formula() = 0;
};

// A Join is the two operands of a join, and its condition.
struct Join {
  Operand& left;
  Operand& right;
  const qe::JoinShape& shape;
};

std::unique_ptr<Algorithm> merge_sort(Workspace& space, Operand& input);
std::unique_ptr<Algorithm> block_nested_loop_join(Workspace& space, const Join& join);
std::unique_ptr<Algorithm> grace_hash_join(Workspace& space, const Join& join);
std::unique_ptr<Algorithm> sort_merge_join(Workspace& space, const Join& join);

}  // namespace quire::inspect
