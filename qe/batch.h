// Operators hand rows to each other in batches. A batch is stored by column, so that an expression
// is worked out for many rows in one tight loop.
//
//   the rows          the batch: a Vector for each column
//   (1, 'pen')        kinds   Integer  Integer  Integer       kinds   Text  Null  Text
//   (2, NULL)         bits    1        2        3             bits    ->pen       ->ink
//   (3, 'ink')                                                sizes   3           3
//
// Vector and Batch only point to memory. VectorBuffer and BatchBuffer own it, and grow as rows
// come, so a statement of one row never allocates room for a thousand.
#pragma once

#include <vector>

#include "rbf/record/value.h"

namespace quire::qe {

// No operator is asked for more rows than this at once.
inline constexpr std::size_t kBatchRows = 1024;

// A Selection (a selection vector) lists some rows of a batch, in ascending order.
using RowNumber = std::uint16_t;
using Selection = std::span<const RowNumber>;

// Returns the rows 0, 1, 2 and so on. The count is at most kBatchRows.
Selection first_rows(std::size_t count);
inline bool has_no_gaps(Selection rows) { return rows.empty() || rows.back() + 1U == rows.size(); }

// Calls `visit` with each selected row. Without gaps, this is a loop that can be vectorized.
template <class Visit>
[[gnu::always_inline]] inline void for_each_row(Selection rows, const Visit& visit) {
  if (has_no_gaps(rows)) {
    for (std::size_t row = 0; row < rows.size(); ++row) visit(row);
  } else {
    for (const std::size_t row : rows) visit(row);
  }
}

// Writes the rows that pass the test to `out`, which may be where `rows` lies, and returns them.
// The loop has no branch that depends on the outcome.
template <class Test>
[[gnu::always_inline]] inline Selection keep_if(Selection rows, RowNumber* out, const Test& test) {
  std::size_t count = 0;
  for (const RowNumber row : rows) {
    out[count] = row;
    count += test(row) ? 1 : 0;
  }
  return {out, count};
}

// A Vector is one column of a batch: an array of Datums, taken apart into three arrays.
struct Vector {
  Kind* kinds = nullptr;
  std::int64_t* bits = nullptr;    // Each value's Datum::integer(), or the address of its text.
  std::uint32_t* sizes = nullptr;  // Only a text or a blob has a size.

  Datum operator[](std::size_t row) const {
    if (!is_string(kinds[row])) return {kinds[row], bits[row]};
    return {kinds[row], bytes(row)};
  }
  bool is_null(std::size_t row) const { return kinds[row] == Kind::Null; }
  // The value must be a text or a blob.
  Bytes bytes(std::size_t row) const {
    return {std::bit_cast<const std::byte*>(bits[row]), sizes[row]};
  }
  void set(std::size_t row, Datum value) const {
    kinds[row] = value.kind();
    bits[row] = value.integer();
    sizes[row] = static_cast<std::uint32_t>(value.bytes().size());
  }
  void set(std::size_t row, const Vector& from, std::size_t from_row) const {
    kinds[row] = from.kinds[from_row];
    bits[row] = from.bits[from_row];
    sizes[row] = from.sizes[from_row];
  }
  void fill(Selection rows, Datum value) const;
  // Returns the vector that starts at that row of this one.
  Vector from(std::size_t row) const { return {kinds + row, bits + row, sizes + row}; }
};

struct Batch {
  std::vector<Vector> columns;
  std::size_t size = 0;

  Selection all_rows() const { return first_rows(size); }
  // Fills `values`, which has a place for each column.
  void get_row(std::size_t row, std::span<Datum> values) const {
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = columns[i][row];
  }
};

// Returns a batch of one row and no columns, for an expression that reads no column.
const Batch& one_empty_row();

class VectorBuffer {
 public:
  // Returns a vector with room for that many values. The values so far are kept, but may move.
  const Vector& reserve(std::size_t rows) {
    if (rows > capacity_) [[unlikely]]
      grow(rows);
    return vector_;
  }
  // Copies the listed values of `from` side by side. The row kNoRow stands for a NULL.
  static constexpr RowNumber kNoRow = UINT16_MAX;
  const Vector& gather(const Vector& from, std::span<const RowNumber> rows);

 private:
  void grow(std::size_t rows);

  std::vector<std::int64_t> memory_;
  std::size_t capacity_ = 0;
  Vector vector_;
};

// A TextArena holds copies of texts and blobs, which stay in place until clear().
class TextArena {
 public:
  Bytes copy(Bytes text) {
    if (blocks_.empty() || blocks_.back().size() + text.size() > blocks_.back().capacity())
      add_block(text.size());
    size_ += text.size();
    std::byte* const at = blocks_.back().extend(text.size());
    return {at, copy_bytes(at, text)};
  }
  // Returns the value, with its text copied if it has any.
  Datum copy(Datum value) {
    return is_string(value.kind()) ? Datum(value.kind(), copy(value.bytes())) : value;
  }
  // Returns the number of bytes that it holds.
  std::size_t size() const { return size_; }
  void clear() {
    if (size_ > 0) drop_blocks();
  }

 private:
  void add_block(std::size_t least);
  void drop_blocks();

  std::vector<Buffer> blocks_;
  std::size_t size_ = 0;
};

// A BatchBuffer is a batch that an operator fills. The operator makes room for some rows, sets
// their values, and then adds them.
class BatchBuffer {
 public:
  explicit BatchBuffer(std::size_t width) : buffers_(width), batch_{std::vector<Vector>(width)} {}

  const Batch& batch() const { return batch_; }
  std::size_t size() const { return batch_.size; }
  const Vector& column(std::size_t position) const { return batch_.columns[position]; }
  // Text that would not last as long as the batch must be copied here.
  TextArena& text() { return text_; }
  // Long values end a batch early, so that its memory is bounded.
  bool has_much_text() const { return text_.size() > kMuchText; }

  void make_room(std::size_t more_rows) {
    if (size() + more_rows > capacity_) [[unlikely]]
      grow(size() + more_rows);
  }
  void add_rows(std::size_t count) { batch_.size += count; }
  // Does all three steps for one row, and copies its text.
  void append(Datums row);
  void clear() {
    batch_.size = 0;
    text_.clear();
  }

 private:
  static constexpr std::size_t kMuchText = 128 * kKiB;

  void grow(std::size_t rows);

  std::vector<VectorBuffer> buffers_;
  std::size_t capacity_ = 0;
  TextArena text_;
  Batch batch_;
};

// Work on a batch of several rows throws this if it would take much memory. Cursor::next() then
// tries fewer rows.
struct BatchTooLarge {
  static constexpr std::size_t kBytes = kMiB;
};

// Throws that if so many vectors for the batch would take much memory.
inline void require_room(std::size_t vectors, const Batch& batch) {
  if (batch.size > 1 && vectors * batch.size * sizeof(Datum) > BatchTooLarge::kBytes)
    throw BatchTooLarge();
}

}  // namespace quire::qe
