#include "qe/join/block_join.h"

#include "base/names.h"
#include "qe/expr/packing.h"

namespace quire::qe {

std::vector<Output> joined_columns(const Operator& left, const Operator& right) {
  std::vector<Output> columns = left.columns();
  columns.insert(columns.end(), right.columns().begin(), right.columns().end());
  return columns;
}

std::string describe(const JoinCondition& condition) {
  const auto& [keys, test, is_outer] = condition;
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < keys.left.size(); ++i)
    parts.push_back(describe(keys.left[i]) + " = " + describe(keys.right[i]));
  if (!test.is_no_test())
    parts.push_back(
        describe(test.op == Expr::Op::And ? std::span(test.args) : std::span(&test, 1), " and "));
  return (is_outer ? " left join" : " join") + (parts.empty() ? "" : " on " + join(parts, " and "));
}

BlockJoin::BlockJoin(const Context& context, const OperatorPtr& left, const OperatorPtr& right,
                     JoinCondition condition, Hold hold, std::size_t block_bytes)
    : Operator(context, {left, right}, joined_columns(*left, *right)),
      condition_(std::move(condition)),
      holds_left_(hold == Hold::Left),
      held_(holds_left_ ? *left : *right),
      streamed_(holds_left_ ? *right : *left),
      block_bytes_(block_bytes),
      block_(block_bytes),
      row_(columns().size()),
      held_part_(std::span(row_).first(left->columns().size())),
      streamed_part_(std::span(row_).last(right->columns().size())) {
  if (!holds_left_) std::swap(held_part_, streamed_part_);
}

std::string BlockJoin::describe() const { return "block nested-loop" + qe::describe(condition_); }

void BlockJoin::reset() {
  phase_ = Phase::Start;
  candidate_ = KeyTable::kNone;
  owes_streamed_row_ = false;
  block_ = KeyTable(block_bytes_);
}

// A key that has a NULL matches nothing. So its row is dropped, or kept under a key that no other
// has.
bool BlockJoin::read_held_row() {
  const std::vector<Expr>& keys = holds_left_ ? condition_.keys.left : condition_.keys.right;
  while ((has_waiting_row_ = held_.next()) && !make_match_key(keys, held_.row(), waiting_key_)) {
    waiting_key_.clear();
    if (condition_.is_outer && holds_left_) break;
  }
  waiting_row_.clear();
  if (has_waiting_row_) pack(held_.row(), waiting_row_);
  return has_waiting_row_;
}

// A block has at least one row, however large.
void BlockJoin::load_block() {
  if (std::exchange(phase_, Phase::Streaming) == Phase::Start) read_held_row();
  block_.clear();
  for (; has_waiting_row_ && !block_.is_full(waiting_key_.size() + waiting_row_.size());
       read_held_row()) {
    const std::size_t size = HasMatched::kEnd + waiting_row_.size();
    const Entry first = block_.find(waiting_key_);
    const Entry entry = first == KeyTable::kNone ? block_.add(waiting_key_, size)
                                                 : block_.add_again(waiting_key_, size);
    std::byte* const payload = block_.payload(entry).data();
    NextOfKey::set(payload, KeyTable::kNone);
    LastOfKey::set(payload, entry);
    HasMatched::set(payload, false);
    copy_bytes(payload + HasMatched::kEnd, waiting_row_);
    if (first == KeyTable::kNone) continue;
    std::byte* const head = block_.payload(first).data();
    NextOfKey::set(block_.payload(LastOfKey::get(head)).data(), entry);
    LastOfKey::set(head, entry);
  }
  if (block_.end() == 0 && (holds_left_ || !condition_.is_outer)) phase_ = Phase::End;
}

bool BlockJoin::fits_in_one_block() {
  load_block();
  return !has_waiting_row_;
}

void BlockJoin::give_up(const std::function<void(Bytes, Bytes)>& take) {
  if (phase_ == Phase::Start) read_held_row();
  for (Entry entry = 0; entry != block_.end(); entry = block_.after(entry))
    take(block_.key(entry), row_of(entry));
  for (; has_waiting_row_; read_held_row()) take(waiting_key_, waiting_row_);
}

bool BlockJoin::probe_with_next_row() {
  if (!streamed_.next()) return false;
  if (make_match_key(holds_left_ ? condition_.keys.right : condition_.keys.left, streamed_.row(),
                     probe_))
    candidate_ = block_.find(probe_);
  owes_streamed_row_ = condition_.is_outer && !holds_left_;
  if (candidate_ != KeyTable::kNone || owes_streamed_row_)
    copy_row(streamed_.row(), streamed_part_, streamed_text_);
  return true;
}

bool BlockJoin::next_match() {
  while (candidate_ != KeyTable::kNone) {
    const Entry entry = candidate_;
    candidate_ = NextOfKey::get(block_.payload(entry).data());
    unpack(row_of(entry), held_part_);
    if (!condition_.passes(row_)) {
      context().session->tick("joining", ++failed_pairs_);
      continue;
    }
    if (holds_left_) HasMatched::set(block_.payload(entry).data(), true);
    owes_streamed_row_ = false;
    return true;
  }
  if (owes_streamed_row_) std::ranges::fill(held_part_, Datum());
  return std::exchange(owes_streamed_row_, false);
}

bool BlockJoin::next_unmatched_held_row() {
  while (condition_.is_outer && holds_left_ && next_unmatched_ != block_.end()) {
    const Entry entry = std::exchange(next_unmatched_, block_.after(next_unmatched_));
    if (HasMatched::get(block_.payload(entry).data())) continue;
    unpack(row_of(entry), held_part_);
    std::ranges::fill(streamed_part_, Datum());
    return true;
  }
  return false;
}

bool BlockJoin::advance() {
  if (phase_ == Phase::Start) load_block();
  while (phase_ != Phase::End) {
    if (phase_ == Phase::Streaming) {
      if (next_match()) return yield(row_);
      if (probe_with_next_row()) continue;
      phase_ = Phase::Unmatched;
      next_unmatched_ = 0;
    }
    if (next_unmatched_held_row()) return yield(row_);
    if (!has_waiting_row_) return false;
    load_block();
    streamed_.rewind();
  }
  return false;
}

OperatorPtr block_nested_loop_join(const Context& context, const OperatorPtr& left,
                                   const OperatorPtr& right, JoinCondition condition,
                                   std::size_t block_bytes) {
  return std::make_shared<BlockJoin>(context, left, right, std::move(condition),
                                     BlockJoin::Hold::Left, block_bytes);
}

}  // namespace quire::qe
