// The operator for "distinct". It gives each new row at once, for as long as its memory lasts.
#include "qe/batch_selector.h"
#include "qe/expr/packing.h"
#include "qe/hash/duplicate_filter.h"
#include "qe/operator.h"

namespace quire::qe {
namespace {

class DistinctCursor final : public Cursor {
 public:
  DistinctCursor(Run& run, CursorPtr from, std::span<const Expr> keys, std::size_t width)
      : Cursor(run, width + keys.size(), {std::move(from)}),
        keys_(run, keys),
        selector_(first_positions(width)),
        late_batch_(width) {}

 private:
  static constexpr std::size_t kArrivalSize = sizeof(std::uint64_t);

  const Batch* produce(std::size_t wanted) override {
    if (!late_rows_) {
      if (const Batch* batch = next_new_rows(wanted)) return batch;
      sort_late_rows();
    }
    late_batch_.clear();
    while (late_batch_.size() < wanted && !late_batch_.has_much_text() && late_rows_->next())
      unpack_row(late_batch_.text().copy(late_rows_->payload()), late_batch_);
    return late_batch_.size() > 0 ? &late_batch_.batch() : nullptr;
  }

  // Returns rows that are surely new, or null at the end of the input.
  const Batch* next_new_rows(std::size_t wanted) {
    if (!seen_) seen_.emplace(run().disk(), run().options().memory_budget);
    const auto encode = [&](const Batch& batch) { keys_.encode_for_sorting(batch); };
    while (const Batch* batch = input().next(rows_to_ask(wanted), encode)) {
      keys_.hash(batch->all_rows());
      selection_buffer_.resize(batch->size);
      const Selection new_rows = keep_if(batch->all_rows(), selection_buffer_.data(),
                                         [&](std::size_t row) { return is_new(*batch, row); });
      if (!new_rows.empty()) return &selector_.select(*batch, new_rows);
    }
    return nullptr;
  }

  bool is_new(const Batch& batch, std::size_t row) {
    const DuplicateFilter::Occurrence occurrence = seen_->check(keys_.hashed(row));
    if (occurrence == DuplicateFilter::Occurrence::Unknown) {
      packed_.clear();
      packed_.put<std::uint64_t>(big_endian(input().rows_returned() - batch.size + row));
      pack(batch, row, packed_);
      seen_->defer(keys_[row], packed_);
    }
    return occurrence == DuplicateFilter::Occurrence::First;
  }

  // The rows that were deferred come after all the others, in the order of their arrival.
  void sort_late_rows() {
    rbf::ExternalSort& late = late_rows_.emplace(run().disk(), run().options().memory_budget / 2);
    seen_->finish([&](Bytes row) { late.add(row.first(kArrivalSize), row.subspan(kArrivalSize)); });
    seen_.reset();
  }

  void reset() override {
    seen_.reset();
    late_rows_.reset();
  }

  BatchKeys keys_;
  std::optional<DuplicateFilter> seen_;
  std::vector<RowNumber> selection_buffer_;
  BatchSelector selector_;
  Buffer packed_;
  std::optional<rbf::ExternalSort> late_rows_;
  BatchBuffer late_batch_;
};

class Distinct final : public Operator {
 public:
  Distinct(const OperatorPtr& from, std::vector<Expr> keys)
      : Operator({from}, from->columns()), keys_(std::move(keys)) {}

  std::string describe(Parameters parameters) const override {
    return "distinct " + qe::describe(keys_, parameters);
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<DistinctCursor>(run, open_input(run), keys_, width());
  }

  std::vector<Expr> keys_;
};

}  // namespace

OperatorPtr distinct(const OperatorPtr& input, std::vector<Expr> keys) {
  return std::make_shared<Distinct>(input, std::move(keys));
}

}  // namespace quire::qe
