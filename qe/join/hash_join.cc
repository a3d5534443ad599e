// The hash join. If the held side fits in memory, it is a block join of one block. Otherwise it is
// the Grace hash join: both sides are split by a hash of the key, so that matching rows land in
// partitions of the same number, and each pair of partitions is then joined on its own.
//
//   left   1 2 3 4 5 6    ->   partition 0:  2 4 6  with  4 8      gives 4
//   right  3 4 5 8             partition 1:  1 3 5  with  3 5      gives 3 and 5
//
// A partition that is still too large is split again. Splitting cannot help when one key has most
// of the rows, so after a few levels a partition is joined a block at a time instead.
#include "base/checksum.h"
#include "qe/expr/packing.h"
#include "qe/join/adaptive_join.h"
#include "qe/join/join_table.h"
#include "rbf/file/spill_file.h"

namespace quire::qe {
namespace {

// A Partition is one side of one partition. It is written first, and then read as a cursor.
class Partition final : public BufferedCursor {
 public:
  Partition(Run& run, std::size_t width, bool is_named)
      : BufferedCursor(run, width),
        file_(run.disk(), is_named ? run.session().pager().new_temporary_name() : "") {}

  void add(Bytes packed) { copy_bytes(file_.add(packed.size()), packed); }
  void add(const Batch& batch, std::size_t row) {
    pack(batch, row, file_.add(packed_size(batch, row)));
  }

 private:
  void fill(BatchBuffer& out, std::size_t wanted) override {
    if (!reader_) reader_.emplace(file_, 0, file_.flush());
    for (Bytes packed; out.size() < wanted && !out.has_much_text() && reader_->next(packed);)
      unpack_row(out.text().copy(packed), out);
  }
  void reset() override {
    BufferedCursor::reset();
    reader_.reset();
  }

  rbf::SpillFile file_;
  std::optional<rbf::SpillFile::Reader> reader_;
};

class HashJoinCursor final : public Cursor {
 public:
  HashJoinCursor(Run& run, CursorPtr outer, CursorPtr inner, const JoinShape& shape,
                 std::size_t partitions, std::size_t depth)
      : Cursor(run, 0, {std::move(outer), std::move(inner)}),
        shape_(shape),
        required_partitions_(partitions),
        depth_(depth) {}

 private:
  static constexpr std::size_t kFanOut = 16;
  static constexpr std::size_t kMaxDepth = 2;
  using Side = std::vector<std::shared_ptr<Partition>>;

  const Batch* produce(std::size_t wanted) override {
    if (!std::exchange(has_started_, true)) start();
    while (true) {
      if (const Batch* batch = current_ ? current_->next(wanted) : nullptr) return batch;
      if (!next_partition()) return nullptr;
    }
  }

  void start() {
    auto in_memory = std::make_shared<BlockJoinCursor>(run(), shared_input(0), shared_input(1),
                                                       shape_, run().options().memory_budget);
    const bool is_last_resort = depth_ > kMaxDepth || (depth_ > 0 && shape_.inner_keys().empty());
    if (required_partitions_ == 0 && (is_last_resort || in_memory->fits_in_one_block())) {
      current_ = std::move(in_memory);
      return;
    }
    outer_ = make_side(shape_.outer_width());
    inner_ = make_side(shape_.inner_width());
    in_memory->table().for_each_held_row(
        [&](Bytes key, Bytes row) { inner_[partition_of(key)]->add(row); });
    in_memory.reset();
    split(input(1), shape_.inner_keys(), inner_, false);
    split(input(0), shape_.outer_keys(), outer_, shape_.condition.type != JoinType::Inner);
  }

  Side make_side(std::size_t width) const {
    Side partitions(required_partitions_ > 0 ? required_partitions_ : kFanOut);
    for (auto& partition : partitions)
      partition = std::make_shared<Partition>(run(), width, required_partitions_ > 0);
    return partitions;
  }

  void split(Cursor& rows, std::span<const Expr> key_values, const Side& side, bool keeps_nulls) {
    const Run::ReadAhead read_ahead(run());
    BatchKeys keys(run(), key_values);
    Selection keyed;
    const auto encode = [&](const Batch& batch) { keyed = keys.encode_for_matching(batch); };
    while (const Batch* batch = rows.next(kBatchRows, encode)) {
      auto next_keyed = keyed.begin();
      for (std::size_t row = 0; row < batch->size; ++row) {
        if (next_keyed != keyed.end() && *next_keyed == row) {
          side[partition_of(keys[*next_keyed++])]->add(*batch, row);
        } else if (keeps_nulls) {
          side[partition_of({})]->add(*batch, row);
        }
      }
    }
  }

  // Each level uses other bits of the hash, or it would put every row in one partition again.
  std::size_t partition_of(Bytes key) const {
    constexpr std::size_t kBits = 16;
    return static_cast<std::uint16_t>(checksum(key) >> (64 - (kBits * (depth_ + 1)))) %
           outer_.size();
  }

  // The files stay until the whole join has ended. Only a pair's memory is given back at once.
  bool next_partition() {
    if (current_ && !outer_.empty()) current_->rewind();
    current_.reset();
    if (joined_ == outer_.size()) {
      drop_partitions();
      return false;
    }
    current_ = std::make_shared<HashJoinCursor>(run(), outer_[joined_], inner_[joined_], shape_, 0,
                                                depth_ + 1);
    ++joined_;
    return true;
  }

  void drop_partitions() {
    outer_.clear();
    inner_.clear();
    joined_ = 0;
  }

  void reset() override {
    current_.reset();
    drop_partitions();
    has_started_ = false;
  }

  const JoinShape& shape_;
  std::size_t required_partitions_;
  std::size_t depth_;
  bool has_started_ = false;
  Side outer_;
  Side inner_;
  std::size_t joined_ = 0;  // The number of pairs of partitions that have been started on.
  CursorPtr current_;
};

class HashJoin final : public Operator {
 public:
  HashJoin(const OperatorPtr& left, const OperatorPtr& right, JoinShape shape,
           HashJoinOptions options)
      : Operator(inputs_of(left, right, options), shape.columns),
        left_(left),
        right_(right),
        shape_(std::move(shape)),
        options_(std::move(options)) {
    if (const std::optional<InitialIndexJoin>& start = options_.initial_index_join)
      index_shape_.emplace(start->condition, left->columns(), start->search->columns(), false);
  }

  std::string describe(Parameters parameters) const override {
    const std::optional<InitialIndexJoin>& start = options_.initial_index_join;
    return (shape_.inner_keys().empty() ? "block nested-loop" : "hash") +
           shape_.describe(parameters) +
           (start ? fmt::format(", after {} rows by index", start->rows) : "");
  }

 private:
  // An explanation lists the held side second.
  static std::vector<OperatorPtr> inputs_of(const OperatorPtr& left, const OperatorPtr& right,
                                            const HashJoinOptions& options) {
    std::vector<OperatorPtr> inputs{left, right};
    if (options.holds_left) std::swap(inputs[0], inputs[1]);
    if (options.initial_index_join) inputs.push_back(options.initial_index_join->search);
    return inputs;
  }

  CursorPtr make_cursor(Run& run) const override {
    const CursorPtr left = left_->open(run);
    const CursorPtr right = right_->open(run);
    CursorPtr hashing = std::make_shared<HashJoinCursor>(run, options_.holds_left ? right : left,
                                                         options_.holds_left ? left : right, shape_,
                                                         options_.partitions, 0);
    if (!options_.initial_index_join) return hashing;
    return adaptive_join(run, left, *options_.initial_index_join, *index_shape_,
                         std::move(hashing));
  }

  OperatorPtr left_;
  OperatorPtr right_;
  JoinShape shape_;
  HashJoinOptions options_;
  std::optional<JoinShape> index_shape_;
};

}  // namespace

CursorPtr hash_join_cursor(Run& run, CursorPtr outer, CursorPtr inner, const JoinShape& shape) {
  return std::make_shared<HashJoinCursor>(run, std::move(outer), std::move(inner), shape, 0, 0);
}

OperatorPtr hash_join(const OperatorPtr& left, const OperatorPtr& right, JoinCondition condition,
                      HashJoinOptions options) {
  constexpr std::size_t kMaxPartitions = 1000;
  if (options.partitions > kMaxPartitions)
    fail(ErrorCode::Limit, "a hash join has at most {} partitions", kMaxPartitions);
  JoinShape shape(std::move(condition), left->columns(), right->columns(), options.holds_left);
  return std::make_shared<HashJoin>(left, right, std::move(shape), std::move(options));
}

}  // namespace quire::qe
