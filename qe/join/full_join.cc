// The full outer join is a left hash join, followed by the right rows that it never gave. To know
// those, the right rows are numbered and stored on their way in, and each has a bit that a match
// sets.
#include "qe/expr/packing.h"
#include "qe/join/join_table.h"
#include "qe/store/row_store.h"

namespace quire::qe {
namespace {

// NumberedRows hands its input's rows on, with each row's number as one more column, and stores
// them.
class NumberedRows final : public Cursor {
 public:
  NumberedRows(Run& run, CursorPtr from)
      : Cursor(run, 0, {std::move(from)}), store_(run.disk(), run.options().memory_budget / 4) {}

  const RowStore& store() const { return store_; }

 private:
  const Batch* produce(std::size_t wanted) override {
    const Batch* batch = input().next(wanted);
    if (batch == nullptr) return nullptr;
    numbered_ = *batch;
    const Vector numbers = numbered_.columns.emplace_back(numbers_.reserve(batch->size));
    for (std::size_t row = 0; row < batch->size; ++row) {
      numbers.set(row, Datum::of_integer(static_cast<std::int64_t>(store_.size())));
      store_.add(*batch, row);
    }
    return &numbered_;
  }
  void reset() override { store_.clear(); }

  RowStore store_;
  VectorBuffer numbers_;
  Batch numbered_;
};

class FullJoinCursor final : public Cursor {
 public:
  FullJoinCursor(Run& run, CursorPtr left, const std::shared_ptr<NumberedRows>& right,
                 const JoinShape& shape)
      : Cursor(run, shape.columns.size(), {hash_join_cursor(run, std::move(left), right, shape)}),
        right_rows_(right->store()),
        left_width_(shape.left_width),
        row_(shape.columns.size() - 1),
        unmatched_(row_.size()) {}

 private:
  const Batch* produce(std::size_t wanted) override {
    const Batch* batch = has_joined_ ? nullptr : input().next(wanted);
    has_matched_.resize(right_rows_.size());
    has_joined_ = batch == nullptr;
    if (has_joined_) return next_unmatched(wanted);
    joined_ = *batch;
    const Vector numbers = joined_.columns.back();
    joined_.columns.pop_back();
    for (std::size_t row = 0; row < batch->size; ++row) {
      if (!numbers.is_null(row)) has_matched_[static_cast<std::size_t>(numbers.bits[row])] = true;
    }
    return &joined_;
  }

  const Batch* next_unmatched(std::size_t wanted) {
    unmatched_.clear();
    for (; next_row_ < has_matched_.size() && unmatched_.size() < wanted &&
           !unmatched_.has_much_text();
         ++next_row_) {
      if (has_matched_[next_row_]) continue;
      unpack(reader_.get(right_rows_, next_row_), std::span(row_).subspan(left_width_));
      unmatched_.append(row_);
    }
    return unmatched_.size() > 0 ? &unmatched_.batch() : nullptr;
  }

  void reset() override {
    has_matched_.clear();
    has_joined_ = false;
    next_row_ = 0;
  }

  const RowStore& right_rows_;
  std::size_t left_width_;
  std::vector<bool> has_matched_;
  Batch joined_;
  bool has_joined_ = false;  // The left join has ended.

  std::size_t next_row_ = 0;
  RowStore::Reader reader_;
  std::vector<Datum> row_;  // Its left part stays NULL.
  BatchBuffer unmatched_;
};

class FullJoin final : public Operator {
 public:
  FullJoin(const OperatorPtr& left, const OperatorPtr& right, JoinShape shape)
      : Operator({left, right}, {shape.columns.begin(), shape.columns.end() - 1}),
        shape_(std::move(shape)) {}

  std::string describe(Parameters parameters) const override {
    return (shape_.inner_keys().empty() ? "block nested-loop" : "hash") +
           shape_.describe(parameters, "full join");
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<FullJoinCursor>(
        run, open_input(run, 0), std::make_shared<NumberedRows>(run, open_input(run, 1)), shape_);
  }

  JoinShape shape_;
};

}  // namespace

OperatorPtr full_join(const OperatorPtr& left, const OperatorPtr& right, JoinCondition condition) {
  std::vector<Output> numbered = right->columns();
  numbered.push_back({.table = "", .name = "number", .kind = Kind::Integer});
  condition.type = JoinType::Left;
  condition.kept.reset();
  return std::make_shared<FullJoin>(
      left, right, JoinShape(std::move(condition), left->columns(), numbered, false));
}

}  // namespace quire::qe
