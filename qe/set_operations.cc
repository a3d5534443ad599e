// Union, intersect and except. recursive_union.cc has the rest of the header.
#include "qe/set_operations.h"

#include "qe/expr/packing.h"
#include "qe/hash/batch_keys.h"
#include "rbf/file/external_sort.h"

namespace quire::qe {
namespace {

class UnionAllCursor final : public Cursor {
 public:
  UnionAllCursor(Run& run, const std::vector<CursorPtr>& inputs)
      : Cursor(run, 0, inputs), input_count_(inputs.size()) {}

 private:
  const Batch* produce(std::size_t wanted) override {
    // An input that has ended is rewound, which gives its memory back.
    for (; current_ < input_count_; input(current_++).rewind()) {
      if (const Batch* batch = input(current_).next(wanted)) return batch;
    }
    return nullptr;
  }
  void reset() override { current_ = 0; }

  std::size_t input_count_;
  std::size_t current_ = 0;
};

class UnionAll final : public Operator {
 public:
  explicit UnionAll(const std::vector<OperatorPtr>& inputs)
      : Operator(inputs, inputs[0]->columns()) {}
  std::string describe(Parameters /*parameters*/) const override { return "union all"; }

 private:
  CursorPtr make_cursor(Run& run) const override {
    std::vector<CursorPtr> cursors;
    for (const OperatorPtr& input : inputs()) cursors.push_back(input->open(run));
    return std::make_shared<UnionAllCursor>(run, cursors);
  }
};

// The sorter has each row of the left input, packed. For one of the right it has just the key.
class IntersectOrExceptCursor final : public BufferedCursor {
 public:
  IntersectOrExceptCursor(Run& run, std::vector<CursorPtr> inputs, std::span<const Expr> columns,
                          SetOperator op, bool keeps_duplicates)
      : BufferedCursor(run, columns.size(), std::move(inputs)),
        keys_(run, columns),
        op_(op),
        most_counted_(keeps_duplicates ? UINT64_MAX : 1) {}

 private:
  void fill(BatchBuffer& out, std::size_t wanted) override {
    if (!sorter_) read_inputs();
    while (out.size() < wanted && !out.has_much_text() && (copies_left_ > 0 || has_more_)) {
      if (copies_left_ == 0) {
        count_next_row();
      } else {
        unpack_row(out.text().copy(row_), out);
        --copies_left_;
      }
    }
  }

  void read_inputs() {
    const Run::ReadAhead read_ahead(run());
    sorter_.emplace(run().disk(), run().options().memory_budget);
    const auto encode = [&](const Batch& batch) { keys_.encode_for_sorting(batch); };
    for (const std::size_t side : {0, 1}) {
      while (const Batch* batch = input(side).next(kBatchRows, encode)) {
        for (std::size_t row = 0; row < batch->size; ++row) {
          row_.clear();
          if (side == 0) pack(*batch, row, row_);
          sorter_->add(keys_[row], row_);
        }
      }
      input(side).rewind();
    }
    has_more_ = sorter_->next();
  }

  // The sort is stable, so if the left input has the row, that comes first.
  void count_next_row() {
    key_.assign(sorter_->key());
    row_.assign(sorter_->payload());
    std::uint64_t left = 0;
    std::uint64_t right = 0;
    do {
      std::uint64_t& count = sorter_->payload().empty() ? right : left;
      count = std::min(count + 1, most_counted_);
      run().session().tick("sorting", ++counted_);
      has_more_ = sorter_->next();
    } while (has_more_ && equal_bytes(key_, sorter_->key()));
    const std::uint64_t common = std::min(left, right);
    copies_left_ = op_ == SetOperator::Intersect ? common : left - common;
  }

  void reset() override {
    BufferedCursor::reset();
    sorter_.reset();
    copies_left_ = counted_ = 0;
  }

  BatchKeys keys_;
  SetOperator op_;
  std::uint64_t most_counted_;
  std::optional<rbf::ExternalSort> sorter_;
  bool has_more_ = false;  // The sorter is at a row that has not been counted.
  std::uint64_t counted_ = 0;
  Buffer key_;
  Buffer row_;
  std::uint64_t copies_left_ = 0;  // The row is still to be given this many times.
};

class IntersectOrExcept final : public Operator {
 public:
  IntersectOrExcept(const OperatorPtr& left, SetOperator op, bool keeps_duplicates,
                    const OperatorPtr& right, std::vector<Expr> keys)
      : Operator({left, right}, left->columns()),
        keys_(std::move(keys)),
        op_(op),
        keeps_duplicates_(keeps_duplicates) {}

  std::string describe(Parameters /*parameters*/) const override {
    return name_of(op_, keeps_duplicates_) + ", by sorting";
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<IntersectOrExceptCursor>(
        run, std::vector{open_input(run, 0), open_input(run, 1)}, keys_, op_, keeps_duplicates_);
  }

  std::vector<Expr> keys_;
  SetOperator op_;
  bool keeps_duplicates_;
};

}  // namespace

std::string name_of(SetOperator op, bool keeps_duplicates) {
  constexpr std::array kNames{"union", "intersect", "except"};
  return std::string(kNames.at(raw(op))) + (keeps_duplicates ? " all" : "");
}

std::vector<Expr> all_columns_of(const Operator& input) {
  std::vector<Expr> columns;
  for (const Output& output : input.columns()) columns.push_back(Expr::of(columns.size(), output));
  return columns;
}

OperatorPtr union_all(std::vector<OperatorPtr> inputs) {
  return inputs.size() == 1 ? std::move(inputs[0]) : std::make_shared<UnionAll>(inputs);
}

OperatorPtr intersect_or_except(const OperatorPtr& left, SetOperator op, bool keeps_duplicates,
                                const OperatorPtr& right, std::vector<Expr> keys) {
  return std::make_shared<IntersectOrExcept>(left, op, keeps_duplicates, right, std::move(keys));
}

}  // namespace quire::qe
