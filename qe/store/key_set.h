// A KeySet tells at once whether a key has been added before, in bounded memory. A recursive union
// needs that, since it cannot wait for the end of its input as a DuplicateFilter does.
//
// It is a small log-structured merge tree. New keys go into a hash table. When that is full, it
// becomes a sorted run, together with any runs that are no larger. So there are only a few runs.
#pragma once

#include "qe/hash/key_table.h"
#include "qe/store/sorted_rows.h"

namespace quire::qe {

class KeySet {
 public:
  KeySet(rbf::Disk& disk, std::size_t memory_budget)
      : disk_(disk), budget_(memory_budget), newest_(memory_budget / 2) {}

  // Adds the key, and returns true if it is new.
  bool add(HashedKey key);

 private:
  void make_run();

  rbf::Disk& disk_;
  std::size_t budget_;
  KeyTable newest_;
  std::vector<std::unique_ptr<SortedRows>> runs_;  // The largest is first.
};

}  // namespace quire::qe
