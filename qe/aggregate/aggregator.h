// An Aggregator does what both ways of grouping have in common. It works out the keys and the
// arguments for a batch, feeds them to the accumulators of their groups, and makes a group's row.
//
// A group is an array of accumulators, one for each call, and its own values, packed.
#pragma once

#include "qe/aggregate/accumulator.h"
#include "qe/cursor.h"
#include "qe/hash/duplicate_filter.h"

namespace quire::qe {

class Aggregator {
 public:
  // The expressions must outlive this.
  Aggregator(Run& run, std::span<const Expr> group_keys, std::span<const Expr> calls);

  std::span<const Expr> calls() const { return calls_; }
  // Returns the memory that is left beside the values that "distinct" and "order by" hold.
  std::size_t budget() const;
  // The text of each min, max and string_agg lies here.
  Buffer& texts() { return texts_; }

  // Returns the input's next batch, after working out its keys and arguments.
  const Batch* read(Cursor& input, std::size_t wanted);
  BatchKeys& keys() { return keys_; }

  // Adds the rows of that batch from `begin` up to `end` to one group.
  void add_to_group(std::size_t begin, std::size_t end, Accumulator* group);
  // Adds each row of that batch to its own group.
  void add_to_groups(std::span<Accumulator* const> groups);
  // Adds the values that had to wait: those of a call with an "order by", and distinct ones that
  // there was no memory for. `find` is given a group's key and its packed values, and returns its
  // accumulators.
  void add_deferred(const std::function<Accumulator*(Bytes key, Bytes values)>& find);

  void append_row(Bytes group_values, const Accumulator* group, BatchBuffer& out);
  void reset() {
    seen_.reset();
    ordered_.reset();
  }

 private:
  template <class AccumulatorOf>
  void add(std::size_t call, std::size_t begin, std::size_t end, const AccumulatorOf& of_row);
  Datum argument(std::size_t call, std::size_t index, std::size_t row) const;
  Datum separator_of(std::size_t call, std::size_t row) const;
  void start_key(std::size_t call, std::size_t row, Buffer& key) const;
  Bytes deferred(std::size_t call, std::size_t row);
  bool is_first(std::size_t call, std::size_t row);
  void keep_in_order(Bytes packed);

  Run& run_;
  std::span<const Expr> calls_;
  std::size_t key_count_;
  BatchKeys keys_;
  Projection arguments_;
  std::vector<std::size_t> argument_of_;  // Each call's arguments start at this place among those.
  Evaluator evaluator_;
  Buffer texts_;
  std::optional<DuplicateFilter> seen_;
  std::optional<rbf::ExternalSort> ordered_;
  Buffer seen_key_;
  Buffer order_key_;
  Buffer deferred_;
  std::vector<Datum> row_;
};

// These make the cursors of the two ways, which stream_aggregate.cc and hash_aggregate.cc define.
CursorPtr stream_aggregate(Run& run, CursorPtr input, std::span<const Expr> group_keys,
                           std::span<const Expr> calls);
CursorPtr hash_aggregate(Run& run, CursorPtr input, std::span<const Expr> group_keys,
                         std::span<const Expr> calls);

}  // namespace quire::qe
