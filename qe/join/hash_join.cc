// The Grace hash join. Both sides are split by a hash of the key, so that matching rows land in
// partitions of the same number, and each pair of partitions is then joined on its own.
//
// A partition that is still too large is split again. Splitting cannot help when one key has most
// of the rows, so after a few levels a partition is joined a block at a time instead.
//
//   left   1 2 3 4 5 6    ->   partition 0:  2 4 6  with  4 8      gives 4
//   right  3 4 5 8             partition 1:  1 3 5  with  3 5      gives 3 and 5
#include "base/checksum.h"
#include "qe/expr/packing.h"
#include "qe/join/block_join.h"
#include "rbf/file/spill_file.h"

namespace quire::qe {
namespace {

constexpr std::size_t kFanOut = 16;
constexpr std::size_t kMaxDepth = 2;

// One side of one partition.
class Partition final : public Operator {
 public:
  Partition(const Context& context, const Operator& side, bool named)
      : Operator(context, {}, side.columns()),
        file_(context.disk(), named ? context.session->pager().new_temporary_name() : ""),
        row_(columns().size()) {}

  void add(Bytes packed) { copy_bytes(file_.add(packed.size()), packed); }
  void release_memory() { reader_ = {file_, 0, 0}; }

 private:
  bool advance() override {
    Bytes packed;
    if (!reader_.next(packed)) return false;
    unpack(packed, row_);
    return yield(row_);
  }
  void reset() override { reader_ = {file_, 0, file_.flush()}; }
  std::string describe() const override { return "partition"; }

  rbf::SpillFile file_;
  rbf::SpillFile::Reader reader_{file_, 0, 0};
  std::vector<Datum> row_;
};

class HashJoin final : public Operator {
 public:
  HashJoin(const Context& context, const OperatorPtr& left, const OperatorPtr& right,
           JoinCondition condition, std::size_t partitions, std::size_t depth)
      : Operator(context, {left, right}, joined_columns(*left, *right)),
        condition_(std::move(condition)),
        required_partitions_(partitions),
        depth_(depth) {}

 private:
  using Side = std::vector<std::shared_ptr<Partition>>;

  bool advance() override {
    if (!std::exchange(started_, true)) start();
    while (!current_ || !current_->next()) {
      current_.reset();
      if (joined_ > 0) {
        left_[joined_ - 1]->release_memory();
        right_[joined_ - 1]->release_memory();
      }
      if (joined_ == left_.size()) {
        left_.clear();
        right_.clear();
        joined_ = 0;
        return false;
      }
      left_[joined_]->rewind();
      right_[joined_]->rewind();
      current_ = std::make_shared<HashJoin>(context(), left_[joined_], right_[joined_], condition_,
                                            0, depth_ + 1);
      ++joined_;
    }
    return yield(current_->row());
  }

  void reset() override {
    current_.reset();
    left_.clear();
    right_.clear();
    joined_ = 0;
    started_ = false;
  }

  void start() {
    const bool is_last_resort = depth_ > kMaxDepth || (depth_ > 0 && condition_.keys.left.empty());
    auto in_memory = std::make_shared<BlockJoin>(
        context(), shared_input(0), shared_input(1), condition_,
        is_last_resort && condition_.is_outer ? BlockJoin::Hold::Left : BlockJoin::Hold::Right,
        context().memory_budget);
    if (required_partitions_ == 0 && (is_last_resort || in_memory->fits_in_one_block())) {
      current_ = std::move(in_memory);
      return;
    }
    left_ = make_side(input(0));
    right_ = make_side(input(1));
    in_memory->give_up([&](Bytes key, Bytes row) { right_[partition_of(key)]->add(row); });
    in_memory.reset();
    Buffer key;
    Buffer row;
    while (input(0).next()) {
      if (!make_match_key(condition_.keys.left, input(0).row(), key) && !condition_.is_outer)
        continue;
      row.clear();
      pack(input(0).row(), row);
      left_[partition_of(key)]->add(row);
    }
  }

  Side make_side(const Operator& side) const {
    Side partitions(required_partitions_ > 0 ? required_partitions_ : kFanOut);
    for (auto& partition : partitions)
      partition = std::make_shared<Partition>(context(), side, required_partitions_ > 0);
    return partitions;
  }

  // Each level uses other bits of the hash, or it would put every row in one partition again.
  std::size_t partition_of(Bytes key) const {
    constexpr std::size_t kBits = 16;
    return static_cast<std::uint16_t>(checksum(key) >> (64 - (kBits * (depth_ + 1)))) %
           left_.size();
  }

  std::string describe() const override { return "hash" + qe::describe(condition_); }

  JoinCondition condition_;
  std::size_t required_partitions_;
  std::size_t depth_;
  bool started_ = false;
  Side left_;
  Side right_;
  std::size_t joined_ = 0;
  OperatorPtr current_;
};

}  // namespace

OperatorPtr hash_join(const Context& context, const OperatorPtr& left, const OperatorPtr& right,
                      JoinCondition condition, std::size_t partitions) {
  constexpr std::size_t kMaxPartitions = 1000;
  if (partitions > kMaxPartitions)
    fail(ErrorCode::Limit, "a hash join has at most {} partitions", kMaxPartitions);
  return std::make_shared<HashJoin>(context, left, right, std::move(condition), partitions, 0);
}

}  // namespace quire::qe
