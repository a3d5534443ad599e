// WindowRows hold the rows of one partition of a window. They are read from the input only as far
// as some call has asked, so a ranking under a limit reads few, and are kept in a RowStore.
//
//   a stored row:  | number of its first peer | the values that were listed with add_column() |
#pragma once

#include "qe/hash/batch_keys.h"
#include "qe/store/row_store.h"
#include "qe/window/window.h"

namespace quire::qe {

class WindowRows : Immovable {
 public:
  // A Reader reads the values of any row that has_row() has confirmed. Each walk through the
  // partition has its own, so that they do not evict each other's blocks.
  class Reader {
   public:
    explicit Reader(const WindowRows& rows) : store_(&rows.store_) {}

    // Returns the packed values from that place on. They last until the next call, or has_row().
    Bytes values_from(std::uint64_t row, std::size_t place);
    Datum value(std::uint64_t row, std::size_t place);
    std::uint64_t first_peer(std::uint64_t row) {
      return static_cast<std::uint64_t>(value(row, 0).integer());
    }

   private:
    const RowStore* store_;
    RowStore::Reader reader_;
  };

  // The input and the window must outlive this.
  WindowRows(Run& run, Cursor& input, const Window& window);

  // Lists a value to be stored with each row, and returns its place. The expression must outlive
  // this.
  std::size_t add_column(const Expr& value);

  // Goes on to the next partition, once all the rows of this one have been read. Returns false if
  // there is none.
  bool next_partition();
  bool has_row(std::uint64_t row) {
    while (row >= store_.size()) {
      if (!read_row()) return false;
    }
    return true;
  }
  // Returns that count, or the number of the partition's rows if that is less.
  std::uint64_t size_up_to(std::uint64_t count) {
    return count == 0 || has_row(count - 1) ? count : store_.size();
  }
  std::uint64_t size() { return size_up_to(UINT64_MAX); }

  void reset();

 private:
  bool has_input_row();
  bool read_row();

  Run& run_;
  Cursor& input_;
  BatchKeys partition_keys_;
  BatchKeys order_keys_;
  Projection values_;
  std::size_t batch_size_ = 0;
  std::size_t next_in_batch_ = 0;
  bool has_input_ended_ = false;

  RowStore store_;
  Buffer partition_key_;
  // The latest group of peers has this key, and starts at this row.
  Buffer peers_key_;
  std::int64_t first_peer_ = 0;
};

}  // namespace quire::qe
