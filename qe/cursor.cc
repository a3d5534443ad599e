#include "qe/cursor.h"

namespace quire::qe {
namespace {

std::size_t rows_for_width(std::size_t width) {
  constexpr std::size_t kMostValues = 32 * kBatchRows;
  return std::clamp<std::size_t>(kMostValues / std::max<std::size_t>(width, 1), 1, kBatchRows);
}

}  // namespace

Cursor::Cursor(Run& run, std::size_t width, std::vector<CursorPtr> inputs)
    : run_(run),
      inputs_(std::move(inputs)),
      most_rows_(run.options().is_row_at_a_time ? 1 : rows_for_width(width)) {}

const Batch* Cursor::produce_and_count(std::size_t wanted) {
  const rbf::Transaction& transaction = run_.session().transaction();
  const std::uint64_t before = transaction.reads();
  const rbf::SpillTraffic& traffic = rbf::SpillTraffic::of_this_thread();
  const rbf::SpillTraffic spilled_before = traffic;
  const auto start = std::chrono::steady_clock::now();
  const Batch* batch = produce(wanted);
  counters_->time += std::chrono::steady_clock::now() - start;
  counters_->spilled.bytes_written += traffic.bytes_written - spilled_before.bytes_written;
  counters_->spilled.bytes_read += traffic.bytes_read - spilled_before.bytes_read;
  counters_->page_reads += transaction.reads() - before;
  if (batch != nullptr) counters_->rows += batch->size;
  return batch;
}

const Batch* Cursor::next(std::size_t wanted) {
  wanted = std::min({wanted, most_rows_, most_at_once_});
  if (left_over_ == 0) {
    produced_ = counters_ == nullptr ? produce(wanted) : produce_and_count(wanted);
    if (produced_ == nullptr) return nullptr;
    left_over_ = produced_->size;
  }
  const std::size_t count = std::min(wanted, left_over_);
  start_of_part_ = produced_->size - left_over_;
  left_over_ -= count;
  rows_returned_ += count;
  run_.session().tick("reading", rows_returned_, count);
  if (count == produced_->size) return produced_;

  part_.columns.clear();
  for (const Vector& column : produced_->columns)
    part_.columns.push_back(column.from(start_of_part_));
  part_.size = count;
  return &part_;
}

void Cursor::put_back(std::size_t rows) {
  left_over_ += rows;
  rows_returned_ -= rows;
}

std::size_t Cursor::rows_to_ask(std::size_t wanted) const {
  const std::uint64_t taken = input().rows_returned();
  if (taken <= rows_returned_ || !run_.may_read_ahead()) return wanted;
  return std::clamp<std::uint64_t>((taken - rows_returned_) / 2, wanted, most_rows_);
}

void Cursor::start_again() {
  left_over_ = rows_returned_ = 0;
  most_at_once_ = kBatchRows;
  reset();
}

void Cursor::rewind() {
  start_again();
  for (const CursorPtr& below : inputs_) below->rewind();
}

void Cursor::close() {
  start_again();
  release_pages();
  for (const CursorPtr& below : inputs_) below->close();
}

const Batch* BufferedCursor::produce(std::size_t wanted) {
  if (failure_) std::rethrow_exception(failure_);
  out_.clear();
  try {
    fill(out_, wanted);
  } catch (const Error& error) {
    if (out_.size() == 0 || !(error.position() || is_damage(error))) throw;
    failure_ = std::current_exception();
  }
  return out_.size() > 0 ? &out_.batch() : nullptr;
}

// The batches grow, so that a loop which ends early has not paid for many rows.
bool RowReader::next() {
  constexpr std::size_t kFirstBatch = 16;
  if (batch_ == nullptr || next_row_ == batch_->size) {
    const std::uint64_t grown = std::max<std::uint64_t>(kFirstBatch, 2 * rows_->rows_returned());
    batch_ = nullptr;
    batch_ = rows_->next(run_->may_read_ahead() ? grown : 1);
    if (batch_ == nullptr) return false;
    next_row_ = 0;
    row_.resize(batch_->columns.size());
  }
  batch_->get_row(next_row_++, row_);
  return true;
}

void RowReader::close() {
  batch_ = nullptr;
  rows_->close();
}

}  // namespace quire::qe
