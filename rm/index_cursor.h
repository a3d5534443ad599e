// An IndexCursor gives the entries of a range of an index, in key order. It is the tree's cursor
// (ix/cursor.h), except where the index has long keys.
//
// The tree holds only the start of a long key, and a hash of all of it (ix/key.h). So long keys
// that start alike lie side by side, but in no useful order. When the cursor meets such a group, it
// reads their rows, makes the whole keys, and sorts those. Its caller sees only whole keys.
#pragma once

#include "rbf/file/external_sort.h"
#include "rm/index.h"

namespace quire::rm {

class IndexCursor {
 public:
  // The range is of whole keys, as Index::range() gives it.
  IndexCursor(Index& index, ix::KeyRange range, ix::Direction direction = ix::Direction::Forward);

  // Starts again on another range. See ix::Cursor::restart().
  void restart(ix::KeyRange range) { cursor_.restart(stored_range(std::move(range))); }

  // Moves to the next entry, which at first is the range's first. Returns false at the end.
  [[gnu::always_inline]] bool next() {
    if (long_keys_) [[unlikely]]
      return next_among_long_keys();
    if (!cursor_.next()) return false;
    if (may_meet_long_keys_ && ix::is_long(cursor_.key())) [[unlikely]]
      return start_on_long_keys();
    return true;
  }
  Rid rid() const { return long_keys_ ? long_keys_->rid : cursor_.rid(); }
  // The key is valid until the next call to next().
  Bytes key() { return long_keys_ ? Bytes(long_keys_->key) : cursor_.key(); }

  // Tuning: the entries that are still to come in this leaf can be prefetched.
  const ix::Cursor& in_tree() const { return cursor_; }

 private:
  // This state exists only once the range has had a long key, or if one of its ends is long.
  struct LongKeys {
    ix::KeyRange range;  // The tree's cursor may give more than this.
    bool is_one_key = false;
    bool has_unread_entry = false;  // The tree's cursor is on an entry that was not yet looked at.
    std::optional<rbf::ExternalSort> group = {};
    std::uint64_t changes = 0;  // This is the file's count of changes when the group was sorted.
    Buffer key = {};
    Rid rid = {};
  };

  ix::KeyRange stored_range(ix::KeyRange range);
  bool start_on_long_keys();
  bool next_among_long_keys();
  bool read_entry();
  void sort_group();
  bool next_in_group();
  ix::KeyPart sort_order() const;

  Index* index_;
  ix::Direction direction_;
  bool may_meet_long_keys_;
  std::unique_ptr<LongKeys> long_keys_;
  ix::Cursor cursor_;
};

// A RowCursor gives the rows of a key range, in key order.
class RowCursor {
 public:
  RowCursor(Index& index, const rbf::HeapFile& heap, ix::KeyRange range,
            ix::Direction direction = ix::Direction::Forward)
      : index_(&index), heap_(&heap), cursor_(index, std::move(range), direction) {}

  // Reads the next row into `record`. Returns false at the end of the range.
  bool next(rbf::StoredRecord& record);
  Rid rid() const { return cursor_.rid(); }

 private:
  void prefetch();

  Index* index_;
  const rbf::HeapFile* heap_;
  IndexCursor cursor_;
  std::size_t prefetched_ = 0;  // How many of the coming rows have been prefetched.
};

}  // namespace quire::rm
