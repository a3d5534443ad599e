// A ValueSet has the values of a list or of a subquery, for "in": sorted, and each of them once.
//
// Values that do not fit the memory budget go to a temporary file, in blocks. Memory then has only
// the first value of each block, so a search reads one block.
#pragma once

#include <functional>

#include "qe/batch.h"
#include "rbf/file/external_sort.h"

namespace quire::qe {

// A set that has not spilled is never changed, so threads can share it.
class ValueSet : Immovable {
 public:
  // A Reader gives the values that are not NULL, in ascending or descending order.
  class Reader {
   public:
    Reader(const ValueSet& set, bool backward) : set_(&set), backward_(backward) {}
    // The value lasts until the next call.
    bool next(Datum& value);

   private:
    const ValueSet* set_;
    bool backward_;
    std::size_t blocks_read_ = 0;
    Buffer block_bytes_;
    std::vector<Datum> block_;
    std::size_t given_ = 0;  // How many values of the block it has given.
  };

  // A Source calls its argument with each value. They must all be of one kind, or NULL.
  using Source = std::function<void(const std::function<void(Datum)>&)>;

  // The values of a list need only be comparable.
  explicit ValueSet(std::vector<Datum> list);
  ValueSet(const Source& source, rbf::Disk& disk, std::size_t memory_budget);

  // size() does not count a NULL.
  std::size_t size() const { return size_; }
  bool has_null() const { return has_null_; }
  bool contains(Datum value) const;
  // Returns the values that are in memory, which for a list is all of them.
  Datums held() const { return held_; }

 private:
  void add(Datum value);
  void spill(rbf::Disk& disk, std::size_t stride);
  void read_block(std::size_t block, Buffer& bytes, std::vector<Datum>& values) const;

  bool has_null_ = false;
  std::size_t size_ = 0;
  std::vector<Datum> held_;
  TextArena text_;

  mutable std::optional<rbf::SpillFile> file_;
  std::vector<std::uint64_t> block_starts_;  // The last entry is the end of the file.
  // A new block starts once this many times its first value's size has been written to the last.
  std::size_t stride_ = 0;
  std::size_t written_ = 0;
  // The block of the last search is kept, since searches often come in order.
  mutable std::optional<std::size_t> cached_block_;
  mutable Buffer cached_bytes_;
  mutable std::vector<Datum> cached_;
};

// An InList is what "x in (1, 2, ?)" looks in. Run::set_of() adds the parameters' values.
struct InList {
  explicit InList(std::vector<Datum> values, std::vector<std::uint32_t> numbers = {})
      : constants(std::move(values)), parameters(std::move(numbers)) {}

  std::size_t size() const { return constants.size() + parameters.size(); }
  bool operator==(const InList& other) const;

  ValueSet constants;
  std::vector<std::uint32_t> parameters;
};

}  // namespace quire::qe
