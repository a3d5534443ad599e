// Sorting, grouping and joining all compare rows by a few expressions. BatchKeys turns those into
// one string of bytes for each row of a batch, so that the operators need know no types.
#pragma once

#include "qe/expr/evaluator.h"

namespace quire::qe {

struct HashedKey {
  explicit HashedKey(Bytes key);
  HashedKey(Bytes key, std::uint32_t known_hash) : bytes(key), hash(known_hash) {}

  Bytes bytes;
  std::uint32_t hash;
};

// The keys last until the next batch is encoded. packing.h has their format.
class BatchKeys {
 public:
  // The expressions must outlive this.
  BatchKeys(Run& run, std::span<const Expr> keys);
  BatchKeys(Run& run, std::span<const SortKey> keys);

  // Gives every row a sort key. Rows of one group, NULLs included, have equal sort keys.
  void encode_for_sorting(const Batch& input);
  // Gives a match key to each row that has no NULL among its keys, and returns those rows.
  Selection encode_for_matching(const Batch& input);
  // The caller must call this after encoding, if it wants hashed().
  void hash(Selection rows);

  Bytes operator[](std::size_t row) const { return keys_[row]; }
  HashedKey hashed(std::size_t row) const { return {keys_[row], hashes_[row]}; }
  // Returns the values that the keys were made of.
  const Batch& values() const { return values_.result(); }

 private:
  template <class Put>
  void encode(Selection rows, const Put& put);

  Projection values_;
  std::vector<Ordering> orderings_;
  Buffer bytes_;
  std::vector<Bytes> keys_;
  std::vector<std::uint32_t> hashes_;
};

}  // namespace quire::qe
