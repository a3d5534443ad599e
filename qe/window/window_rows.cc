#include "qe/window/window_rows.h"

#include "qe/expr/packing.h"

namespace quire::qe {

Bytes WindowRows::Reader::values_from(std::uint64_t row, std::size_t place) {
  return skip_values(reader_.get(*store_, row), place);
}

Datum WindowRows::Reader::value(std::uint64_t row, std::size_t place) {
  Datum value;
  unpack(values_from(row, place), {&value, 1});
  return value;
}

WindowRows::WindowRows(Run& run, Cursor& input, const Window& window)
    : run_(run),
      input_(input),
      partition_keys_(run, window.partition),
      order_keys_(run, window.order),
      values_(run),
      store_(run.disk(), run.options().memory_budget / 2) {}

std::size_t WindowRows::add_column(const Expr& value) {
  values_.add(value);
  return values_.result().columns.size();
}

// The batches grow, so that a reader that stops early has not paid for many rows.
bool WindowRows::has_input_row() {
  if (next_in_batch_ == batch_size_ && !has_input_ended_) {
    const std::size_t wanted = run_.may_read_ahead() ? input_.rows_returned() + 1 : 1;
    const Batch* batch = input_.next(wanted, [&](const Batch& rows) {
      partition_keys_.encode_for_sorting(rows);
      order_keys_.encode_for_sorting(rows);
      values_.evaluate(rows);
    });
    has_input_ended_ = batch == nullptr;
    next_in_batch_ = 0;
    batch_size_ = has_input_ended_ ? 0 : batch->size;
  }
  return !has_input_ended_;
}

// Stores one more row, and returns false if the partition has none.
bool WindowRows::read_row() {
  if (!has_input_row() || !equal_bytes(partition_keys_[next_in_batch_], partition_key_))
    return false;
  const std::size_t row = next_in_batch_++;
  if (store_.size() == 0 || !equal_bytes(order_keys_[row], peers_key_)) {
    peers_key_.assign(order_keys_[row]);
    first_peer_ = static_cast<std::int64_t>(store_.size());
  }
  const std::array first{Datum::of_integer(first_peer_)};
  std::byte* const at = store_.add(packed_size(first) + packed_size(values_.result(), row));
  pack(first, at);
  pack(values_.result(), row, at + packed_size(first));
  return true;
}

bool WindowRows::next_partition() {
  store_.clear();
  if (!has_input_row()) return false;
  partition_key_.assign(partition_keys_[next_in_batch_]);
  return read_row();
}

void WindowRows::reset() {
  store_.clear();
  batch_size_ = next_in_batch_ = 0;
  has_input_ended_ = false;
}

}  // namespace quire::qe
