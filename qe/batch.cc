#include "qe/batch.h"

#include <numeric>

namespace quire::qe {
namespace {

constexpr std::size_t kLargestBlock = 256 * kKiB;

constexpr std::array<RowNumber, kBatchRows> kAllRows = [] {
  std::array<RowNumber, kBatchRows> rows{};
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}();

// Eight values fill whole words in each of a vector's three arrays.
std::size_t capacity_for(std::size_t rows) { return std::bit_ceil(std::max<std::size_t>(rows, 8)); }

}  // namespace

Selection first_rows(std::size_t count) { return Selection(kAllRows).first(count); }

const Batch& one_empty_row() {
  static const Batch kRow{.columns = {}, .size = 1};
  return kRow;
}

void Vector::fill(Selection rows, Datum value) const {
  const Vector out = *this;
  for_each_row(rows, [=](std::size_t row) { out.set(row, value); });
}

void VectorBuffer::grow(std::size_t rows) {
  const std::size_t capacity = capacity_for(rows);
  std::vector<std::int64_t> memory(capacity + (capacity / 2) + (capacity / 8));
  const Vector larger{.kinds = reinterpret_cast<Kind*>(&memory[capacity + (capacity / 2)]),
                      .bits = memory.data(),
                      .sizes = reinterpret_cast<std::uint32_t*>(&memory[capacity])};
  std::copy_n(vector_.kinds, capacity_, larger.kinds);
  std::copy_n(vector_.bits, capacity_, larger.bits);
  std::copy_n(vector_.sizes, capacity_, larger.sizes);
  memory_ = std::move(memory);
  capacity_ = capacity;
  vector_ = larger;
}

const Vector& VectorBuffer::gather(const Vector& from, std::span<const RowNumber> rows) {
  const Vector out = reserve(rows.size());
  const Vector source = from;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (rows[i] == kNoRow) [[unlikely]] {
      out.set(i, Datum());
    } else {
      out.set(i, source, rows[i]);
    }
  }
  return vector_;
}

void TextArena::add_block(std::size_t least) {
  const std::size_t last = blocks_.empty() ? 64 : blocks_.back().capacity();
  Buffer block;
  block.reserve(std::max(least, std::min(4 * last, kLargestBlock)));
  blocks_.push_back(std::move(block));
}

// The last block is kept for the next batch, unless it was made for one huge value.
void TextArena::drop_blocks() {
  const bool keeps_last = blocks_.back().capacity() <= kLargestBlock;
  blocks_.erase(blocks_.begin(), blocks_.end() - (keeps_last ? 1 : 0));
  if (keeps_last) blocks_.back().clear();
  size_ = 0;
}

void BatchBuffer::grow(std::size_t rows) {
  for (std::size_t i = 0; i < buffers_.size(); ++i) batch_.columns[i] = buffers_[i].reserve(rows);
  capacity_ = capacity_for(rows);
}

void BatchBuffer::append(Datums row) {
  make_room(1);
  for (std::size_t i = 0; i < row.size(); ++i) column(i).set(size(), text_.copy(row[i]));
  add_rows(1);
}

}  // namespace quire::qe
