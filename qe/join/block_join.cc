#include "qe/join/block_join.h"

#include "base/checksum.h"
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
  if (test.op != Expr::Op::And || !test.args.empty())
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
      block_bytes_(std::min<std::size_t>(block_bytes, INT32_MAX)),
      row_(columns().size()),
      held_part_(std::span(row_).first(left->columns().size())),
      streamed_part_(std::span(row_).last(right->columns().size())) {
  if (!holds_left_) std::swap(held_part_, streamed_part_);
}

std::string BlockJoin::describe() const { return "block nested-loop" + qe::describe(condition_); }

void BlockJoin::reset() {
  phase_ = Phase::Start;
  candidate_ = kNone;
  owes_streamed_row_ = false;
  block_ = {};
  entries_ = std::vector<Entry>();
  buckets_ = std::vector<std::uint32_t>();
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

std::uint32_t& BlockJoin::bucket_of(Bytes key) {
  return buckets_[(static_cast<std::uint32_t>(checksum(key)) * buckets_.size()) >> 32];
}

// A block has at least one row, however large.
void BlockJoin::load_block() {
  if (std::exchange(phase_, Phase::Streaming) == Phase::Start) read_held_row();
  block_.clear();
  entries_.clear();
  for (std::size_t used = 0; has_waiting_row_; read_held_row()) {
    used += waiting_key_.size() + waiting_row_.size() + sizeof(Entry) + sizeof(std::uint32_t);
    if (used > block_bytes_ && !entries_.empty()) break;
    entries_.push_back({.offset = static_cast<std::uint32_t>(block_.size()),
                        .key_size = static_cast<std::uint32_t>(waiting_key_.size()),
                        .row_size = static_cast<std::uint32_t>(waiting_row_.size()),
                        .has_matched = 0,
                        .next = kNone});
    block_.append(waiting_key_);
    block_.append(waiting_row_);
  }
  buckets_.assign(std::max<std::size_t>(entries_.size(), 1), kNone);
  // Backwards, so that each bucket lists its rows in the order they came.
  for (auto i = static_cast<std::uint32_t>(entries_.size()); i-- > 0;)
    entries_[i].next = std::exchange(bucket_of(key_of(entries_[i])), i);
  if (entries_.empty() && (holds_left_ || !condition_.is_outer)) phase_ = Phase::End;
}

bool BlockJoin::fits_in_one_block() {
  load_block();
  return !has_waiting_row_;
}

void BlockJoin::give_up(const std::function<void(Bytes, Bytes)>& take) {
  if (phase_ == Phase::Start) read_held_row();
  for (const Entry& entry : entries_) take(key_of(entry), row_of(entry));
  for (; has_waiting_row_; read_held_row()) take(waiting_key_, waiting_row_);
}

bool BlockJoin::probe_with_next_row() {
  if (!streamed_.next()) return false;
  if (make_match_key(holds_left_ ? condition_.keys.right : condition_.keys.left, streamed_.row(),
                     probe_))
    candidate_ = bucket_of(probe_);
  owes_streamed_row_ = condition_.is_outer && !holds_left_;
  if (candidate_ != kNone || owes_streamed_row_)
    copy_row(streamed_.row(), streamed_part_, streamed_text_);
  return true;
}

bool BlockJoin::next_match() {
  while (candidate_ != kNone) {
    Entry& entry = entries_[candidate_];
    candidate_ = entry.next;
    if (!equal_bytes(key_of(entry), probe_)) continue;
    unpack(row_of(entry), held_part_);
    context().session->tick("joining", ++pairs_);
    if (!condition_.passes(row_)) continue;
    if (holds_left_) entry.has_matched = 1;
    owes_streamed_row_ = false;
    return true;
  }
  if (owes_streamed_row_) std::ranges::fill(held_part_, Datum());
  return std::exchange(owes_streamed_row_, false);
}

bool BlockJoin::next_unmatched_held_row() {
  while (condition_.is_outer && holds_left_ && next_unmatched_ < entries_.size()) {
    const Entry& entry = entries_[next_unmatched_++];
    if (entry.has_matched != 0) continue;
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
