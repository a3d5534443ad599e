// The index nested-loop join: one search of the right side for each left row.
#include "qe/expr/packing.h"
#include "qe/join/block_join.h"

namespace quire::qe {
namespace {

class IndexJoin final : public Operator {
 public:
  IndexJoin(const Context& context, const OperatorPtr& left, const std::shared_ptr<Search>& right,
            JoinCondition condition)
      : Operator(context, {left, right}, joined_columns(*left, *right)),
        right_(*right),
        condition_(std::move(condition)),
        row_(columns().size()),
        left_part_(std::span(row_).first(left->columns().size())),
        right_part_(std::span(row_).last(right->columns().size())) {}

 private:
  bool advance() override {
    while (has_left_row_ || read_left_row()) {
      while (right_.next()) {
        std::ranges::copy(right_.row(), right_part_.begin());
        if (!condition_.passes(row_)) continue;
        has_matched_ = true;
        return yield(row_);
      }
      has_left_row_ = false;
      if (condition_.is_outer && !has_matched_) {
        std::ranges::fill(right_part_, Datum());
        return yield(row_);
      }
    }
    return false;
  }

  bool read_left_row() {
    if (!input().next()) return false;
    copy_row(input().row(), left_part_, left_text_);
    right_.look_up(left_part_);
    has_matched_ = false;
    has_left_row_ = true;
    return true;
  }

  void reset() override { has_left_row_ = false; }
  std::string describe() const override { return "index nested-loop" + qe::describe(condition_); }

  Search& right_;
  JoinCondition condition_;
  std::vector<Datum> row_;
  std::span<Datum> left_part_;
  std::span<Datum> right_part_;
  Buffer left_text_;
  bool has_left_row_ = false;
  bool has_matched_ = false;
};

}  // namespace

OperatorPtr index_nested_loop_join(const Context& context, const OperatorPtr& left,
                                   const std::shared_ptr<Search>& right, JoinCondition condition) {
  return std::make_shared<IndexJoin>(context, left, right, std::move(condition));
}

}  // namespace quire::qe
