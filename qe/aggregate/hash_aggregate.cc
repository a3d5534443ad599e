// Hash aggregation. The groups gather in a hash table. Whenever that is full, and at the end, their
// partial results go to a sorter, which brings the parts of each group back together.
//
//   a group in the table:   | accumulators | packed values |
//   a group in the sorter:  | the accumulators' parts, packed | packed values |
#include "qe/aggregate/aggregator.h"
#include "qe/expr/packing.h"

namespace quire::qe {
namespace {

class HashAggregateCursor final : public BufferedCursor {
 public:
  HashAggregateCursor(Run& run, CursorPtr from, std::span<const Expr> group_keys,
                      std::span<const Expr> calls)
      : BufferedCursor(run, group_keys.size() + calls.size(), {std::move(from)}),
        aggregator_(run, group_keys, calls),
        calls_(calls) {}

 private:
  void fill(BatchBuffer& out, std::size_t wanted) override {
    if (!sorter_) read_input();
    while (has_more_ && out.size() < wanted && !out.has_much_text()) merge_group(out);
  }

  void read_input() {
    const Run::ReadAhead read_ahead(run());
    sorter_.emplace(run().disk(), aggregator_.budget() / 4);
    KeyTable table(aggregator_.budget() / 4 * 3);
    aggregator_.texts().clear();
    while (const Batch* batch = aggregator_.read(input(), most_rows())) {
      if (table.is_full(aggregator_.texts().size())) flush(table);
      find_groups(table, batch->all_rows());
      aggregator_.add_to_groups(groups_);
    }
    aggregator_.add_deferred([&](Bytes bytes, Bytes values) {
      if (table.is_full(aggregator_.texts().size())) flush(table);
      const HashedKey key(bytes);
      const KeyTable::Entry entry = table.find(key);
      return accumulators(table, entry != KeyTable::kNone ? entry : add_group(table, key, values));
    });
    flush(table);
    has_more_ = sorter_->next();
  }

  // Sets groups_ to the accumulators of each row. Those may move until the last group is added.
  void find_groups(KeyTable& table, Selection rows) {
    BatchKeys& keys = aggregator_.keys();
    keys.hash(rows);
    table.prefetch(keys, rows);
    entries_.resize(rows.size());
    for (std::size_t row = 0; row < rows.size(); ++row) {
      entries_[row] = table.find(keys.hashed(row));
      if (entries_[row] != KeyTable::kNone) continue;
      packed_.clear();
      pack(keys.values(), row, packed_);
      entries_[row] = add_group(table, keys.hashed(row), packed_);
    }
    groups_.resize(rows.size());
    for (std::size_t row = 0; row < rows.size(); ++row)
      groups_[row] = accumulators(table, entries_[row]);
  }

  static Accumulator* accumulators(KeyTable& table, KeyTable::Entry entry) {
    return reinterpret_cast<Accumulator*>(table.payload(entry).data());
  }

  KeyTable::Entry add_group(KeyTable& table, HashedKey key, Bytes values) const {
    const std::size_t size = calls_.size() * sizeof(Accumulator);
    const KeyTable::Entry entry = table.add(key, size + values.size());
    std::uninitialized_value_construct_n(accumulators(table, entry), calls_.size());
    copy_bytes(table.payload(entry).data() + size, values);
    return entry;
  }

  void flush(KeyTable& table) {
    for (KeyTable::Entry entry = 0; entry != table.end(); entry = table.after(entry)) {
      const Accumulator* group = accumulators(table, entry);
      packed_.clear();
      for (std::size_t i = 0; i < calls_.size(); ++i)
        pack(group[i].parts(calls_[i], aggregator_.texts()), packed_);
      packed_.append(table.payload(entry).subspan(calls_.size() * sizeof(Accumulator)));
      sorter_->add(table.key(entry), packed_);
    }
    table.clear();
    aggregator_.texts().clear();
  }

  void merge_group(BatchBuffer& out) {
    key_.assign(sorter_->key());
    merged_.assign(calls_.size(), {});
    aggregator_.texts().clear();
    packed_.clear();
    do {
      Bytes rest = sorter_->payload();
      for (std::size_t i = 0; i < calls_.size(); ++i) {
        Accumulator::Parts parts;
        rest = unpack(rest, parts);
        merged_[i].merge(calls_[i], parts, aggregator_.texts());
      }
      if (packed_.empty()) packed_.assign(rest);
      has_more_ = sorter_->next();
    } while (has_more_ && equal_bytes(key_, sorter_->key()));
    aggregator_.append_row(packed_, merged_.data(), out);
  }

  void reset() override {
    BufferedCursor::reset();
    aggregator_.reset();
    sorter_.reset();
  }

  Aggregator aggregator_;
  std::span<const Expr> calls_;
  std::vector<KeyTable::Entry> entries_;
  std::vector<Accumulator*> groups_;
  std::optional<rbf::ExternalSort> sorter_;
  bool has_more_ = false;  // The sorter is at a group that has not been given.
  std::vector<Accumulator> merged_;
  Buffer key_;
  Buffer packed_;
};

}  // namespace

CursorPtr hash_aggregate(Run& run, CursorPtr input, std::span<const Expr> group_keys,
                         std::span<const Expr> calls) {
  return std::make_shared<HashAggregateCursor>(run, std::move(input), group_keys, calls);
}

}  // namespace quire::qe
