// The sort operator. It turns each row into a key and a packed row, and leaves the rest to the
// external merge sort of rbf/file/external_sort.h. Under a limit it keeps only the best rows.
#include "qe/expr/packing.h"
#include "qe/hash/batch_keys.h"
#include "qe/operator.h"
#include "rbf/file/external_sort.h"

namespace quire::qe {
namespace {

// BestRows has the first few rows so far, in a heap with the worst of them on top. So most rows
// cost one comparison.
class BestRows {
 public:
  explicit BestRows(std::uint64_t count) : count_(count) {}

  bool is_full() const { return heap_.size() == count_; }
  Bytes worst_key() const { return heap_[0].key; }
  std::size_t bytes() const { return bytes_; }

  // If the heap is full, the row must be better than the worst, which it replaces.
  void add(Bytes key, const Batch& batch, std::size_t row) {
    if (is_full()) {
      std::ranges::pop_heap(heap_, comes_first);
      bytes_ -= heap_.back().footprint();
    } else {
      heap_.emplace_back();
    }
    Candidate& added = heap_.back();
    added.key.assign(key);
    added.arrival = arrivals_++;
    added.row.clear();
    pack(batch, row, added.row);
    bytes_ += added.footprint();
    std::ranges::push_heap(heap_, comes_first);
  }

  void move_to(rbf::ExternalSort& sorter) {
    std::ranges::sort(heap_, std::greater(), &Candidate::arrival);
    for (; !heap_.empty(); heap_.pop_back()) sorter.add(heap_.back().key, heap_.back().row);
  }

 private:
  struct Candidate {
    Buffer key;
    std::uint64_t arrival = 0;  // A heap is not stable by itself.
    Buffer row;

    std::size_t footprint() const {
      return (2 * sizeof(Candidate)) + key.capacity() + row.capacity();
    }
  };

  static bool comes_first(const Candidate& a, const Candidate& b) {
    const int order = compare_bytes(a.key, b.key);
    return order != 0 ? order < 0 : a.arrival < b.arrival;
  }

  std::uint64_t count_;
  std::vector<Candidate> heap_;
  std::uint64_t arrivals_ = 0;
  std::size_t bytes_ = 0;
};

class SortCursor final : public BufferedCursor {
 public:
  SortCursor(Run& run, CursorPtr from, std::span<const SortKey> keys, const SortHints& hints,
             std::size_t width)
      : BufferedCursor(run, width, {std::move(from)}), keys_(run, keys), hints_(hints) {}

 private:
  void fill(BatchBuffer& out, std::size_t wanted) override {
    if (!sorter_) read_input();
    while (out.size() < wanted && !out.has_much_text() && sorter_->next())
      unpack_row(out.text().copy(sorter_->payload()), out);
  }

  const Batch* next_with_keys(std::size_t wanted) {
    return input().next(wanted, [&](const Batch& batch) { keys_.encode_for_sorting(batch); });
  }

  void read_input() {
    const Run::ReadAhead read_ahead(run());
    rbf::ExternalSort& sorter = sorter_.emplace(run().disk(), run().options().memory_budget);
    if (hints_.limit) {
      BestRows best(hints_.limit->rows_needed(run().parameters()));
      const bool has_all = select_best(best);
      best.move_to(sorter);
      if (has_all) return;
    }
    while (const Batch* batch = next_with_keys(kBatchRows)) {
      for (std::size_t row = 0; row < batch->size; ++row) {
        packed_.clear();
        pack(*batch, row, packed_);
        sorter.add(keys_[row], packed_);
      }
    }
  }

  // Returns false if the heap has outgrown its memory, and the rest must be sorted after all.
  bool select_best(BestRows& best) {
    if (best.is_full()) return true;
    // An input that is partly sorted is seldom read to its end, so it is read in small batches.
    const std::uint64_t needed = hints_.limit->rows_needed(run().parameters());
    const std::size_t wanted =
        hints_.sorted_keys > 0 ? std::min<std::uint64_t>(needed, most_rows()) : most_rows();
    while (const Batch* batch = next_with_keys(rows_to_ask(wanted))) {
      for (std::size_t row = 0; row < batch->size; ++row) {
        if (!best.is_full() || compare_bytes(keys_[row], best.worst_key()) < 0) {
          best.add(keys_[row], *batch, row);
        } else if (hints_.sorted_keys > 0 && is_past(row, best.worst_key())) {
          return true;
        }
      }
      if (best.bytes() > run().options().memory_budget / 2) return false;
    }
    return true;
  }

  // Returns true if the row differs from `key` in one of the keys that the input is sorted by. No
  // later row can then be better.
  bool is_past(std::size_t row, Bytes key) {
    packed_.clear();
    for (std::size_t i = 0; i < hints_.sorted_keys; ++i)
      append_sort_key(keys_.values().columns[i][row], packed_);
    return common_prefix(keys_[row], key) < packed_.size();
  }

  void reset() override {
    BufferedCursor::reset();
    sorter_.reset();
  }

  BatchKeys keys_;
  const SortHints& hints_;
  std::optional<rbf::ExternalSort> sorter_;
  Buffer packed_;
};

class Sort final : public Operator {
 public:
  Sort(const OperatorPtr& from, std::vector<SortKey> keys, SortHints hints)
      : Operator({from}, from->columns()), keys_(std::move(keys)), hints_(std::move(hints)) {}

  std::string describe(Parameters parameters) const override {
    if (keys_.empty()) return "hold";
    return "sort by " + qe::describe(keys_, parameters) +
           (hints_.limit ? fmt::format(", top {}", hints_.limit->rows_needed(parameters)) : "");
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<SortCursor>(run, open_input(run), keys_, hints_, width());
  }

  std::vector<SortKey> keys_;
  SortHints hints_;
};

}  // namespace

OperatorPtr sort(const OperatorPtr& input, std::vector<SortKey> keys, SortHints hints) {
  return std::make_shared<Sort>(input, std::move(keys), std::move(hints));
}

}  // namespace quire::qe
