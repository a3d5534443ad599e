// A Cursor does a range scan of a B+ tree: it descends to one end of a key range, and then gives
// the entries one by one, leaf after leaf, in either direction.
//
// A cursor survives changes made by its own transaction. It remembers the last entry that it gave,
// and if the tree has changed since, finds its way back there from the root.
#pragma once

#include "ix/btree.h"

namespace quire::ix {

enum class Direction : std::uint8_t { Forward, Backward };

class Cursor {
 public:
  Cursor(const BTree& tree, KeyRange range, Direction direction = Direction::Forward)
      : tree_(tree),
        range_(std::move(range)),
        step_(direction == Direction::Forward ? 1 : -1),
        snapshot_(tree.file().is_snapshot()) {}

  // Starts again on another range. From now on the cursor keeps its last leaf pinned, and a range
  // that starts within that leaf needs no descent.
  void restart(KeyRange range);

  // Moves to the next entry, which at first is the range's first. Returns false at the end.
  [[gnu::always_inline]] bool next() {
    if (remaining_ == 0 || changes_ != tree_.file().changes()) [[unlikely]] {
      if (!refill()) return false;
    }
    --remaining_;
    index_ += static_cast<std::size_t>(step_);
    rid_ = node_.rid(index_);
    has_key_ = false;
    if (!snapshot_) key();  // If the tree changes, seek() needs a copy of the key.
    return true;
  }

  Rid rid() const { return rid_; }
  // The key is valid until the next call to next().
  Bytes key() {
    if (!std::exchange(has_key_, true)) {
      key_.clear();
      node_.append_key(index_, key_);
    }
    return key_;
  }

  // Tuning: a caller can prefetch the rows of the entries that this leaf has yet to give. A
  // distance of 1 means the next entry.
  std::size_t remaining_in_leaf() const { return remaining_; }
  Rid rid_ahead(std::size_t distance) const {
    return node_.rid(index_ + (static_cast<std::size_t>(step_) * distance));
  }

 private:
  bool forward() const { return step_ > 0; }
  bool refill();
  void seek();
  bool is_within_leaf(const Probe& probe) const;
  bool step_to_next_leaf();
  void enter(rbf::PageGuard leaf, const std::optional<Probe>& from);

  BTree tree_;
  KeyRange range_;
  std::ptrdiff_t step_;
  bool snapshot_;
  bool started_ = false;       // An entry has been given.
  bool in_last_leaf_ = false;  // The range ends in the current leaf.
  bool done_ = false;
  bool must_seek_ = true;
  bool keeps_leaf_ = false;
  bool has_key_ = false;       // key_ is that of the current entry.
  std::uint64_t changes_ = 0;  // The file's count of changes at the last seek().
  std::uint64_t leaves_seen_ = 0;
  Path path_;  // Leaves link forward only, so going back goes through the parents.
  rbf::PageGuard leaf_;
  Node node_;
  std::size_t index_ = 0;
  std::size_t remaining_ = 0;
  Buffer key_;
  Rid rid_;
};

}  // namespace quire::ix
