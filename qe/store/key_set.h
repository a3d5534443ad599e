// A KeySet tells, as each key arrives, whether it has been added before, in bounded memory. A
// recursive union needs that, since it cannot wait for the end of its input as a DuplicateFilter
// does.
//
// It is a small log-structured merge tree. New keys go into a hash table. When that is full, it
// becomes a sorted run, together with any runs that are no larger. So there are only a few runs.
// A Bloom filter of all their keys spares most new keys the search through them.
#pragma once

#include "qe/hash/key_table.h"
#include "qe/store/sorted_rows.h"

namespace quire::qe {

class KeySet {
 public:
  KeySet(rbf::Disk& disk, std::size_t memory_budget)
      : disk_(disk), budget_(memory_budget), newest_(memory_budget / 4) {}

  // Adds the key, and returns true if it is new.
  bool add(HashedKey key);

 private:
  bool is_in_runs(HashedKey key);
  void make_run();
  // Returns the two places in the Bloom filter that stand for the key.
  std::array<std::size_t, 2> bits_of(HashedKey key) const;

  rbf::Disk& disk_;
  std::size_t budget_;
  KeyTable newest_;
  std::vector<std::unique_ptr<SortedRows>> runs_;  // The largest is first.
  std::vector<bool> bloom_filter_;                 // It is made with the first run.
};

}  // namespace quire::qe
