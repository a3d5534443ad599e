// Duplicate elimination in bounded memory: a DuplicateFilter tells the first occurrence of each key
// from the later ones, for "distinct".
//
// Keys are remembered until the table is full. From then on, one that it does not have is deferred.
// Those are sorted in the end, which brings the repeats together.
#pragma once

#include "qe/hash/key_table.h"
#include "rbf/file/external_sort.h"

namespace quire::qe {

class DuplicateFilter {
 public:
  enum class Occurrence : std::uint8_t { First, Repeat, Unknown };

  DuplicateFilter(rbf::Disk& disk, std::size_t memory_budget)
      : seen_(memory_budget / 4 * 3), deferred_(disk, memory_budget / 4) {}

  Occurrence check(HashedKey key) {
    if (seen_.find(key) != KeyTable::kNone) return Occurrence::Repeat;
    if (seen_.is_full()) return Occurrence::Unknown;
    seen_.add(key, 0);
    return Occurrence::First;
  }
  // The caller must defer each key for which check() returned Unknown.
  void defer(Bytes key, Bytes payload) { deferred_.add(key, payload); }

  // Gives the first payload of each key that was deferred. Nothing more can be checked then.
  template <class Take>
  void finish(const Take& take) {
    seen_ = KeyTable(0);
    for (Buffer last; deferred_.next(); last.assign(deferred_.key())) {
      if (last.empty() || !equal_bytes(last, deferred_.key())) take(deferred_.payload());
    }
  }

 private:
  KeyTable seen_;
  rbf::ExternalSort deferred_;
};

}  // namespace quire::qe
