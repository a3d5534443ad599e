// An external sort of (key, payload) pairs by their keys' bytes. Equal keys keep their order.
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
  // The first call ends the adding. The pair stays valid until the next.
  bool next();
  Bytes key() const { return key_; }
  Bytes payload() const { return payload_; }

 private:
  // Sorting moves only these. `word` is eight bytes of the key as a number.
  struct Item {
    std::uint64_t word;
    std::uint32_t offset;
    std::uint32_t key_size;
  };
  struct Run {
    std::uint64_t begin;
    std::uint64_t end;
  };
  class Merge;

  std::span<Item> items() const { return {reinterpret_cast<Item*>(room_.data()), count_}; }
  Bytes key_of(const Item& item) const;
  Bytes payload_of(const Item& item) const;
  void sort(std::span<Item> items, std::size_t depth);
  void sort_by_comparing(std::span<Item> items) const;
  void prefetch(std::size_t index) const;
  void write(Bytes key, Bytes payload);
  Run end_run();
  void grow();
  void spill();
  void start_reading();

  Disk& disk_;
  std::size_t budget_;
  // | items | as many again, for sorting | ... free ... | (payload size u32 | key | payload)... |
  os::ScratchMemory room_;
  std::size_t count_ = 0;
  std::size_t pairs_start_ = 0;

  std::optional<SpillFile> file_;
  std::uint64_t file_end_ = 0;
  std::vector<Run> runs_;
  std::unique_ptr<Merge> merge_;

  bool reading_ = false;
  std::size_t read_ = 0;
  Bytes key_;
  Bytes payload_;
};

}  // namespace quire::rbf
