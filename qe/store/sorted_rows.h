// SortedRows are pairs of a key and a row, which are sorted once and then searched many times. They
// lie in a RowStore, and so may be far larger than memory. A sparse index has the first 32 bytes of
// every nth key, so that a search seldom reads more than one block.
//
//   a row of the store:  | key size u32 | key | row |
#pragma once

#include "qe/store/row_store.h"
#include "rbf/file/external_sort.h"

namespace quire::qe {

class SortedRows : Immovable {
 public:
  struct Entry {
    Bytes key;
    Bytes row;
  };

  // Takes all the pairs of the sorter.
  SortedRows(rbf::ExternalSort& sorter, rbf::Disk& disk, std::size_t memory_budget);

  std::uint64_t size() const { return store_.size(); }
  // The entry lasts until the next call of any function.
  Entry at(std::uint64_t number);
  // Returns the number of the first entry whose key is not less than this one.
  std::uint64_t lower_bound(Bytes key);
  // Returns the row of that entry, if there is one and it has that key.
  std::optional<Bytes> row_with_key(std::uint64_t number, Bytes key);

 private:
  // A Prefix is the first bytes of a key, with zeros after them, as integers that sort as the bytes
  // do.
  using Prefix = std::array<std::uint64_t, 4>;
  static Prefix prefix_of(Bytes key);

  RowStore store_;
  RowStore::Reader reader_;
  std::vector<Prefix> sparse_index_;  // It has the entries 0, stride_, 2 * stride_ and so on.
  std::uint64_t stride_ = 1;
};

}  // namespace quire::qe
