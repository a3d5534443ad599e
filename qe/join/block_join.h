// The core of both the block nested-loop join and the hash join: hold a block of one side's rows in
// a hash table, stream the other side past it, and repeat until the held side is used up.
//
// An outer join must know which left rows found no match. If they are held, it marks those that do,
// and gives the others after each pass. If they are streamed, it knows at once, provided that the
// right side is one block.
#pragma once

#include "qe/join/join.h"
#include "qe/key_table.h"

namespace quire::qe {

std::vector<Output> joined_columns(const Operator& left, const Operator& right);

class BlockJoin final : public Operator {
 public:
  enum class Hold : std::uint8_t { Left, Right };

  BlockJoin(const Context& context, const OperatorPtr& left, const OperatorPtr& right,
            JoinCondition condition, Hold hold, std::size_t block_bytes);

  // Reads the first block. If that is not the whole held side, the caller may call give_up().
  bool fits_in_one_block();
  // Hands over every row of the held side, packed, with its key.
  void give_up(const std::function<void(Bytes key, Bytes row)>& take);

 private:
  // A held row is an entry of the table. Only the first of a key is listed, and leads to the
  // others.
  using Entry = KeyTable::Entry;
  using NextOfKey = Field<Entry, 0>;
  using LastOfKey = Field<Entry, 4>;
  using HasMatched = Field<bool, 8>;
  enum class Phase : std::uint8_t { Start, Streaming, Unmatched, End };

  bool advance() override;
  void reset() override;
  std::string describe() const override;
  bool read_held_row();
  void load_block();
  bool probe_with_next_row();
  bool next_match();
  bool next_unmatched_held_row();
  Bytes row_of(Entry entry) { return block_.payload(entry).subspan(HasMatched::kEnd); }

  JoinCondition condition_;
  bool holds_left_;
  Operator& held_;
  Operator& streamed_;
  std::size_t block_bytes_;

  Phase phase_ = Phase::Start;
  bool has_waiting_row_ = false;  // Read from the held side, and not yet in a block.
  Buffer waiting_key_;
  Buffer waiting_row_;
  KeyTable block_;

  Buffer probe_;
  Buffer streamed_text_;
  Entry candidate_ = KeyTable::kNone;
  bool owes_streamed_row_ = false;  // It is a left row of an outer join, with no match so far.
  Entry next_unmatched_ = 0;
  std::uint64_t failed_pairs_ = 0;
  std::vector<Datum> row_;
  std::span<Datum> held_part_;
  std::span<Datum> streamed_part_;
};

}  // namespace quire::qe
