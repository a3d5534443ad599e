// Every join method ends in the same loop: take a batch of outer rows, ask a search for the inner
// rows that may match each, pair them up, and apply the test. Only the search differs. It is an
// index for an index nested-loop join, and a hash table for the others.
//
//   outer rows   search finds     pairs     a left join gives
//   0: a         x, y for row 0   a x       a x
//   1: b                          a y       a y
//   2: c         z for row 2      c z       b NULL
//                                           c z
#pragma once

#include "qe/expr/evaluator.h"
#include "qe/join/join.h"

namespace quire::qe {

// A JoinShape is a join's condition, with what a cursor must know about the two sides.
struct JoinShape {
  JoinShape(JoinCondition how, std::span<const Output> left, std::span<const Output> right,
            bool left_is_searched);

  const std::vector<Expr>& outer_keys() const;
  const std::vector<Expr>& inner_keys() const;
  std::size_t outer_width() const { return searches_left ? right_width : left_width; }
  std::size_t inner_width() const { return searches_left ? left_width : right_width; }
  // Returns what follows the method's name in an explanation. `type` replaces the type's own name.
  std::string describe(Parameters parameters, std::string_view type = "") const;

  JoinCondition condition;  // Its `kept` is always set.
  std::vector<Output> columns;
  Positions tested;  // The columns of the joined row that the test reads.
  std::size_t left_width;
  std::size_t right_width;
  bool searches_left;  // The left side is the one that is searched.
};

class JoinLoop final : public Cursor {
 public:
  JoinLoop(Run& run, CursorPtr outer, const std::shared_ptr<SearchCursor>& inner,
           const JoinShape& shape);

  // A block join reads the outer rows once for each block. It calls this before each such pass,
  // since a row has no match only if it had none in any pass.
  void start_pass(bool is_last);

 private:
  const Batch* produce(std::size_t wanted) override;
  void reset() override;
  bool next_outer_rows(std::size_t wanted);
  void pair_up(const Batch& found);
  void list_matches();
  void finish_outer_rows(std::size_t end);
  void add_pair(RowNumber outer_row, RowNumber inner_row) {
    outer_rows_.push_back(outer_row);
    inner_rows_.push_back(inner_row);
  }
  Vector joined_column(std::size_t position, std::span<const RowNumber> outer_rows,
                       const std::vector<RowNumber>* inner_rows);

  SearchCursor& search_;
  const JoinShape& shape_;
  JoinType type_;

  const Batch* outer_ = nullptr;
  const Batch* found_ = nullptr;  // The search's last batch, or null at its end.
  Batch pairs_;                   // Only the columns that the test reads are filled in.
  Selection passed_;              // The pairs that pass the test.
  std::vector<RowNumber> selection_buffer_;
  Evaluator evaluator_;
  std::size_t failed_in_a_row_ = 0;

  // For any but an inner join, each outer row has a flag. The flags of the current batch begin at
  // first_flag_.
  std::vector<bool> has_matched_;
  std::size_t first_flag_ = 0;
  std::size_t finished_rows_ = 0;  // The batch's rows before this one can get no more matches.
  bool has_passes_ = false;
  bool is_last_pass_ = true;

  // Each row of the result is a pair of an outer row and an inner row, which may be kNoRow.
  std::vector<RowNumber> outer_rows_;
  std::vector<RowNumber> inner_rows_;
  std::vector<VectorBuffer> buffers_;  // There is one for each column of the joined row.
  Batch result_;
};

}  // namespace quire::qe
