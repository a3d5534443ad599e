// Aggregation of rows that come grouped already, as an index gives them. It needs the memory of one
// group, and a group ends when the first row of the next is read.
#include "qe/aggregate/aggregator.h"
#include "qe/expr/packing.h"

namespace quire::qe {
namespace {

class StreamAggregateCursor final : public BufferedCursor {
 public:
  StreamAggregateCursor(Run& run, CursorPtr from, std::span<const Expr> group_keys,
                        std::span<const Expr> calls)
      : BufferedCursor(run, group_keys.size() + calls.size(), {std::move(from)}),
        aggregator_(run, group_keys, calls),
        has_groups_(!group_keys.empty()) {}

 private:
  void fill(BatchBuffer& out, std::size_t wanted) override {
    if (!has_groups_) {
      if (rows_returned() == 0) aggregate_all(out);
      return;
    }
    while (out.size() < wanted && !out.has_much_text() && has_row(wanted - out.size()))
      aggregate_group(out, wanted - out.size());
  }

  void aggregate_all(BatchBuffer& out) {
    const Run::ReadAhead read_ahead(run());
    start_group();
    while (const Batch* batch = aggregator_.read(input(), most_rows()))
      aggregator_.add_to_group(0, batch->size, group_.data());
    finish_group(out);
  }

  // Returns false if the input has no more rows.
  bool has_row(std::size_t wanted) {
    if (next_row_ < batch_size_) return true;
    const Batch* batch = aggregator_.read(input(), rows_to_ask(wanted));
    next_row_ = 0;
    batch_size_ = batch != nullptr ? batch->size : 0;
    return batch != nullptr;
  }

  void aggregate_group(BatchBuffer& out, std::size_t wanted) {
    const BatchKeys& keys = aggregator_.keys();
    start_group();
    key_.assign(keys[next_row_]);
    pack(keys.values(), next_row_, group_values_);
    do {
      const std::size_t begin = next_row_;
      while (next_row_ < batch_size_ && equal_bytes(keys[next_row_], key_)) ++next_row_;
      aggregator_.add_to_group(begin, next_row_, group_.data());
    } while (next_row_ == batch_size_ && has_row(wanted));
    finish_group(out);
  }

  void start_group() {
    aggregator_.texts().clear();
    group_values_.clear();
    group_.assign(aggregator_.calls().size(), {});
  }

  void finish_group(BatchBuffer& out) {
    aggregator_.add_deferred([&](Bytes /*key*/, Bytes /*values*/) { return group_.data(); });
    aggregator_.append_row(group_values_, group_.data(), out);
  }

  void reset() override {
    BufferedCursor::reset();
    aggregator_.reset();
    next_row_ = batch_size_ = 0;
  }

  Aggregator aggregator_;
  bool has_groups_;
  std::size_t batch_size_ = 0;  // The size of the batch that the aggregator has read.
  std::size_t next_row_ = 0;
  Buffer key_;
  Buffer group_values_;
  std::vector<Accumulator> group_;
};

}  // namespace

CursorPtr stream_aggregate(Run& run, CursorPtr input, std::span<const Expr> group_keys,
                           std::span<const Expr> calls) {
  return std::make_shared<StreamAggregateCursor>(run, std::move(input), group_keys, calls);
}

}  // namespace quire::qe
