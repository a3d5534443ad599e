// The index nested-loop join. It is the plain loop of join_loop.h, with an index as its search.
#include "qe/join/join_loop.h"

namespace quire::qe {
namespace {

class IndexJoin final : public Operator {
 public:
  IndexJoin(const OperatorPtr& left, const SearchPtr& right, JoinShape shape)
      : Operator({left, right}, shape.columns), right_(*right), shape_(std::move(shape)) {}

  std::string describe(Parameters parameters) const override {
    return "index nested-loop" + shape_.describe(parameters);
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<JoinLoop>(run, open_input(run), right_.open_search(run), shape_);
  }

  const Search& right_;
  JoinShape shape_;
};

}  // namespace

OperatorPtr index_nested_loop_join(const OperatorPtr& left, const SearchPtr& right,
                                   JoinCondition condition) {
  return std::make_shared<IndexJoin>(
      left, right, JoinShape(std::move(condition), left->columns(), right->columns(), false));
}

}  // namespace quire::qe
