// A JoinTable is the hash table of a join. It holds a block of one side's rows (the build phase),
// and is then searched with the keys of the other side's (the probe phase). Without keys, every
// row of the block is found for every outer row.
#pragma once

#include "qe/hash/key_table.h"
#include "qe/join/join_loop.h"

namespace quire::qe {

class JoinTable final : public SearchCursor {
 public:
  JoinTable(Run& run, const JoinShape& shape, std::size_t block_bytes);

  // Replaces the block with as many more rows of `held` as fit, and at least one. Returns true if
  // those were the last. A row with a NULL key matches nothing, and is dropped.
  bool load_block(Cursor& held);
  bool is_empty() const { return table_.end() == 0; }
  // Hands over each row of the block, packed, with its key.
  void for_each_held_row(const std::function<void(Bytes key, Bytes row)>& take);

 private:
  // Each held row is an entry of the table. Only the first row of a key has a hash slot, and it
  // links to the other rows of that key.
  //
  //   payload:  | next entry of the key u32 | last entry of the key u32 | unused u8 | packed row |
  using Entry = KeyTable::Entry;
  using NextOfKey = Field<Entry, 0>;
  using LastOfKey = Field<Entry, 4>;
  static constexpr std::size_t kRowStart = 9;

  bool add_row(HashedKey key, const Batch& batch, std::size_t row);
  void prepare(const Batch& outer) override;
  void start_outer_row(std::size_t row) override { candidate_ = first_matches_[row]; }
  void find(BatchBuffer& out, std::size_t wanted) override;
  void reset() override;

  std::size_t block_bytes_;
  KeyTable table_;
  BatchKeys held_keys_;
  BatchKeys outer_keys_;
  std::vector<Entry> first_matches_;  // Each outer row has one, or kNone.
  Entry candidate_ = KeyTable::kNone;
};

// A BlockJoinCursor loads a block of the build side into a JoinTable, probes that with every row of
// the other side, and repeats this until the build side is used up. With one block it is the
// in-memory hash join. To JoinLoop the build side is `inner`, since it is searched. A textbook's
// block nested-loop join calls that same side the outer relation.
class BlockJoinCursor final : public Cursor {
 public:
  BlockJoinCursor(Run& run, const CursorPtr& outer, CursorPtr inner, const JoinShape& shape,
                  std::size_t block_bytes);

  // Reads the first block, unless it has been read. Returns true if that is the whole inner side.
  bool fits_in_one_block();
  JoinTable& table() const { return *table_; }

 private:
  const Batch* produce(std::size_t wanted) override;
  void reset() override;
  void load_block();

  JoinType type_;
  std::shared_ptr<JoinTable> table_;
  JoinLoop loop_;
  bool has_block_ = false;
  bool is_last_block_ = false;
};

// Returns the cursor of hash_join.cc, which spills if it must. It reads `inner` just once.
CursorPtr hash_join_cursor(Run& run, CursorPtr outer, CursorPtr inner, const JoinShape& shape);

}  // namespace quire::qe
