// Duplicate elimination in bounded memory: a DuplicateFilter tells the first occurrence of each key
// from the later ones, for "distinct".
//
// Keys are remembered until the table is full. From then on, one that it does not have is put off.
// Those are sorted in the end, which brings the repeats together.
#pragma once

#include "qe/hash/key_table.h"
#include "rbf/file/external_sort.h"

namespace quire::qe {

class DuplicateFilter {
 public:
  enum class Verdict : std::uint8_t { First, Repeat, Unknown };

  DuplicateFilter(rbf::Disk& disk, std::size_t memory_budget)
      : seen_(memory_budget / 4 * 3), put_off_(disk, memory_budget / 4) {}

  Verdict judge(HashedKey key) {
    if (seen_.find(key) != KeyTable::kNone) return Verdict::Repeat;
    if (seen_.is_full()) return Verdict::Unknown;
    seen_.add(key, 0);
    return Verdict::First;
  }
  // The caller must put off each key whose verdict was Unknown.
  void put_off(Bytes key, Bytes payload) { put_off_.add(key, payload); }

  // Gives the first payload of each key that was put off. Nothing more can be judged then.
  template <class Take>
  void finish(const Take& take) {
    seen_ = KeyTable(0);
    for (Buffer last; put_off_.next(); last.assign(put_off_.key())) {
      if (last.empty() || !equal_bytes(last, put_off_.key())) take(put_off_.payload());
    }
  }

 private:
  KeyTable seen_;
  rbf::ExternalSort put_off_;
};

}  // namespace quire::qe
