// The block nested-loop join. join_table.h has its cursor, which the hash join shares.
#include "qe/join/join_table.h"

namespace quire::qe {
namespace {

class BlockJoin final : public Operator {
 public:
  BlockJoin(const OperatorPtr& left, const OperatorPtr& right, JoinShape shape,
            std::size_t block_bytes)
      : Operator({left, right}, shape.columns),
        shape_(std::move(shape)),
        block_bytes_(block_bytes) {}

  std::string describe(Parameters parameters) const override {
    return "block nested-loop" + shape_.describe(parameters);
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<BlockJoinCursor>(run, open_input(run, 1), open_input(run, 0), shape_,
                                             block_bytes_);
  }

  JoinShape shape_;
  std::size_t block_bytes_;
};

}  // namespace

OperatorPtr block_nested_loop_join(const OperatorPtr& left, const OperatorPtr& right,
                                   JoinCondition condition, std::size_t block_bytes) {
  return std::make_shared<BlockJoin>(
      left, right, JoinShape(std::move(condition), left->columns(), right->columns(), true),
      block_bytes);
}

}  // namespace quire::qe
