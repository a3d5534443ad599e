// A RowStore is a temporary table: rows are added at its end, and read by their numbers, in any
// order and by any number of readers. A row is a string of bytes, usually packed values.
//
// The first rows stay in memory. Once that is full, the others go to a temporary file in blocks:
//
//   rows   | held in memory | block 0 | block 1 | ... in the file ... | the block being filled |
#pragma once

#include "qe/batch.h"
#include "rbf/file/spill_file.h"

namespace quire::qe {

class RowStore : Immovable {
  struct Block {
    Bytes operator[](std::uint64_t row) const {
      const std::size_t index = row - first_row;
      const std::size_t begin = index == 0 ? 0 : ends[index - 1];
      return bytes.view().subspan(begin, ends[index] - begin);
    }
    bool has(std::uint64_t row) const { return row - first_row < ends.size(); }
    std::size_t size_in_bytes() const { return bytes.size() + (ends.size() * sizeof(ends[0])); }
    void start_at(std::uint64_t row);

    std::uint64_t first_row = 0;
    Buffer bytes;
    std::vector<std::uint32_t> ends;  // Each row ends at this offset in `bytes`.
  };

 public:
  // A Reader keeps the last block that it has read, so reading nearby rows is cheap.
  class Reader {
   public:
    // The row lasts until the reader's next call, or until the store changes.
    Bytes get(const RowStore& store, std::uint64_t row) {
      return store.held_.has(row) ? store.held_[row] : get_spilled(store, row);
    }
    // Unpacks the rows from `row` on into the batch, until that has `wanted` or the store has no
    // more. Returns the number of the next row.
    std::uint64_t unpack(const RowStore& store, std::uint64_t row, BatchBuffer& out,
                         std::size_t wanted);

   private:
    Bytes get_spilled(const RowStore& store, std::uint64_t row);

    Block block_;
    // The block was read from this store, when that had been cleared this many times.
    const RowStore* source_ = nullptr;
    std::uint64_t clears_ = 0;
  };

  RowStore(rbf::Disk& disk, std::size_t memory_budget) : disk_(disk), budget_(memory_budget) {}

  std::uint64_t size() const { return size_; }
  // Adds a row of that size, and returns its bytes, which the caller must fill before the next
  // call.
  std::byte* add(std::size_t size);
  void add(const Batch& batch, std::size_t row);
  void clear();

 private:
  struct WrittenBlock {
    std::uint64_t first_row;
    std::uint64_t end;  // This is the offset in the file at which the next block starts.
  };

  void write_last_block();

  rbf::Disk& disk_;
  std::size_t budget_;
  std::uint64_t size_ = 0;
  std::uint64_t clears_ = 0;
  Block held_;
  mutable std::optional<rbf::SpillFile> file_;
  std::vector<WrittenBlock> written_;
  Block last_;
};

}  // namespace quire::qe
