// The values of a list or of a subquery: sorted, and each of them once.
//
// If they do not fit the budget they go to a temporary file, in blocks. Memory then has only the
// first value of each block, so a search reads one.
#pragma once

#include <functional>

#include "qe/expr/expression.h"
#include "rbf/file/spill_file.h"

namespace quire::qe {

class ValueSet : Immovable {
 public:
  struct Source {
    // Gives all the values, which are of one kind. It is called when they are first needed.
    std::function<void(const std::function<void(Datum)>& take)> run;
    rbf::Disk* disk = nullptr;
    std::size_t memory_budget = 0;
    double expected_size = 0;
  };

  // The values that are not NULL, from the least up.
  class Reader {
   public:
    // Only a list can be read backward.
    explicit Reader(ValueSet& set, bool backward = false);
    // The value lasts until the next call.
    bool next(Datum& value);

   private:
    const ValueSet* set_;
    bool backward_;
    std::size_t given_ = 0;
    std::optional<rbf::SpillFile::Reader> from_file_;
  };

  ValueSet() = default;
  // Of a list, whose values need only be comparable.
  explicit ValueSet(std::vector<Datum> values);

  void draw_from(Source source) { source_ = std::move(source); }
  void load() {
    if (!is_loaded_) read_source();
  }
  // The next use runs the source again.
  void forget();

  // Without running the source.
  double expected_size() const {
    return source_.run ? source_.expected_size : static_cast<double>(size_);
  }
  bool may_spill() const;
  bool has_same_constants(const ValueSet& other) const;

  // These two are of a set that is loaded. NULL is not counted.
  std::size_t size() const { return size_; }
  bool has_null() const { return has_null_; }

  bool is_empty();
  // NULL if it is empty.
  Datum only();
  bool contains(Datum value);

 private:
  void read_source();
  void add(Datum value);
  void spill(std::size_t stride);
  Datum held(std::size_t index) const { return held_at(offsets_[index]); }
  Datum held_at(std::uint32_t offset) const;
  std::size_t held_bytes() const;

  Source source_;
  bool is_loaded_ = false;
  bool has_null_ = false;
  std::size_t size_ = 0;
  Buffer held_;  // Packed.
  std::vector<std::uint32_t> offsets_;

  std::optional<rbf::SpillFile> file_;
  std::vector<std::uint64_t> block_starts_;  // And at last the end of the file.
  std::optional<std::size_t> cached_block_;  // Searches often come in order.
  Buffer cached_;
  // A value is held once this many times its size has been written since the last that was.
  std::size_t stride_ = 0;
  std::size_t written_ = 0;
};

}  // namespace quire::qe
