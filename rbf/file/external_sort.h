// ExternalSort is an external merge sort: it sorts more (key, payload) pairs than fit in memory.
// Keys are compared as strings of bytes, and pairs with equal keys keep their order.
//
// Pairs gather in a fixed amount of memory. Whenever that fills they are sorted and spilled as a
// run, and the runs are merged as the result is read.
//
// With room for three pairs, and for merging two runs at a time:
//
//   added    5 2 8   1 9 3   7 4
//   runs     2 5 8   1 3 9   4 7
//   fewer    1 2 3 5 8 9     4 7
//   read     1 2 3 4 5 7 8 9
#pragma once

#include "base/os/memory.h"
#include "rbf/file/spill_file.h"

namespace quire::rbf {

class ExternalSort : Immovable {
 public:
  ExternalSort(Disk& disk, std::size_t memory_budget);
  ~ExternalSort();

  void add(Bytes key, Bytes payload);
  // Moves to the next pair in sorted order, and returns false at the end. The pair stays valid
  // until the next call. No pair may be added after the first call.
  bool next();
  Bytes key() const { return key_; }
  Bytes payload() const { return payload_; }

 private:
  // An Item stands for one pair in memory. Sorting moves the items, and leaves the pairs in place.
  struct Item {
    std::uint64_t word;    // Eight bytes of the key, as a number that compares as they do.
    std::uint32_t offset;  // Where the pair starts in memory_.
    std::uint32_t key_size;
  };
  // A Run is a sorted sequence of pairs, between two offsets of the spill file.
  struct Run {
    std::uint64_t begin;
    std::uint64_t end;
  };
  class Merge;

  std::span<Item> items() const { return {reinterpret_cast<Item*>(memory_.data()), count_}; }
  Bytes key_of(const Item& item) const;
  Bytes payload_of(const Item& item) const;
  void radix_sort(std::span<Item> items, std::size_t depth);
  void sort_by_comparing(std::span<Item> items) const;
  void prefetch(std::size_t index) const;
  void add_to_run(Bytes key, Bytes payload);
  Run end_run();
  void grow();
  void spill();
  void start_reading();

  Disk& disk_;
  std::size_t budget_;
  // The items grow from the start of the memory, and the pairs from its end:
  // | items | as many again, for sorting | ... free ... | (payload size u32 | key | payload)... |
  os::ScratchMemory memory_;
  std::size_t count_ = 0;  // The number of pairs in memory.
  std::size_t pairs_start_ = 0;

  std::optional<SpillFile> file_;
  std::uint64_t file_end_ = 0;
  std::vector<Run> runs_;
  std::unique_ptr<Merge> merge_;

  bool is_reading_ = false;
  std::size_t next_item_ = 0;  // The position of next(), if nothing was spilled.
  Bytes key_;
  Bytes payload_;
};

}  // namespace quire::rbf
