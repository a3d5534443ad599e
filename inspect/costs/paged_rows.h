// These types hold rows as the cost formulas of a textbook see them: so many to a page, in memory
// and in temporary files alike.
//
// A formula takes for granted that a table of M pages still fills M pages once it is sorted or
// partitioned. So a page here holds as many rows as one of their table does on average, whichever
// columns the query uses, and however many bytes those take.
#pragma once

#include "inspect/costs/generator.h"
#include "rbf/file/temporary_file.h"

namespace quire::inspect {

struct Row {
  std::string key;        // These bytes sort and match as the row's keys do (qe/expr/packing.h).
  std::string values;     // These are its columns, packed.
  bool can_match = true;  // A row that has a NULL among its join keys matches no other.
};
using Rows = Generator<Row>;
using Block = std::vector<Row>;

// A RowSize is the share of a page that one row takes.
class RowSize {
 public:
  explicit RowSize(double share) : share_(std::clamp(share, kLeastShare, 1.0)) {}

  // Returns the page that a row falls on. Both count from 0.
  std::uint64_t page_of(std::uint64_t row) const {
    constexpr double kRounding = 1e-7;
    return static_cast<std::uint64_t>((static_cast<double>(row) * share_) + kRounding);
  }
  std::uint64_t pages_for(std::uint64_t rows) const {
    return rows == 0 ? 0 : page_of(rows - 1) + 1;
  }
  std::uint64_t rows_per_page() const { return static_cast<std::uint64_t>(1 / share_); }

 private:
  static constexpr double kLeastShare = 1.0 / 65536;

  double share_;
};

// A BlockReader takes rows into memory, some pages at a time.
class BlockReader {
 public:
  BlockReader(Rows rows, RowSize size, std::uint64_t pages_per_block)
      : rows_(std::move(rows)), size_(size), pages_per_block_(pages_per_block) {}

  bool is_done() { return rows_.peek() == nullptr; }
  Block next_block();
  // Gives the rows of a block that was taken, and then all that are left.
  Rows rest_from(Block taken);

 private:
  Rows rows_;
  RowSize size_;
  std::uint64_t pages_per_block_;
  std::uint64_t rows_taken_ = 0;
  std::uint64_t pages_taken_ = 0;
};

// A PageFile is a temporary file of pages. Each counts as one page write or read, whatever its
// bytes.
class PageFile : Immovable {
 public:
  struct Place {
    std::uint64_t offset;
    std::size_t size;
    std::uint64_t checksum;
  };

  PageFile(rbf::Disk& disk, std::size_t page_size) : disk_(disk), page_size_(page_size) {}

  Place write(Bytes page);
  void read(const Place& place, Buffer& page);

 private:
  rbf::Disk& disk_;
  std::size_t page_size_;
  std::optional<rbf::TemporaryFile> file_;
  std::uint64_t end_ = 0;
};

// A TemporaryTable is a run of a sort, or a partition of a hash join. Its rows are added first,
// through one page of memory, and may then be scanned any number of times.
class TemporaryTable {
 public:
  TemporaryTable(std::shared_ptr<PageFile> file, RowSize size)
      : file_(std::move(file)), size_(size) {}

  std::uint64_t rows() const { return rows_; }
  std::uint64_t pages() const { return size_.pages_for(rows_); }
  RowSize row_size() const { return size_; }

  void add(const Row& row);
  // Writes the last page, which may be only partly full. No row may be added afterwards.
  void finish();
  // Adds all the rows, and finishes.
  void fill(Rows rows);
  // The table must stay in place while the rows are read.
  Rows scan() const;

 private:
  std::shared_ptr<PageFile> file_;
  RowSize size_;
  std::uint64_t rows_ = 0;
  std::vector<PageFile::Place> places_;
  Buffer page_;
};

Rows rows_of(Block block);

}  // namespace quire::inspect
