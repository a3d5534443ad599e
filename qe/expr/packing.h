// Rows and keys as bytes, for the operators that hold them or spill them. They are never stored for
// good.
//
//   a packed value:  | kind u8 | nothing for NULL; size u32 and bytes for a string; else 8 bytes |
#pragma once

#include "qe/batch.h"
#include "qe/expr/operations.h"

namespace quire::qe {

std::size_t packed_size(Datums values);
std::size_t packed_size(const Batch& batch, std::size_t row);
void pack(Datums values, std::byte* out);
void pack(const Batch& batch, std::size_t row, std::byte* out);
inline void pack(Datums values, Buffer& out) { pack(values, out.extend(packed_size(values))); }
inline void pack(const Batch& batch, std::size_t row, Buffer& out) {
  pack(batch, row, out.extend(packed_size(batch, row)));
}

// Fills `values`, which then point into the bytes. Returns the bytes that are left.
Bytes unpack(Bytes packed, std::span<Datum> values);
// Returns the bytes that follow the first `count` values.
Bytes skip_values(Bytes packed, std::size_t count);
// Adds a row to the batch. Its text points into the bytes.
void unpack_row(Bytes packed, BatchBuffer& out);

// A sort key is bytes that sort as the values of one expression do. No such key is the start of
// another, so several can follow each other. The put functions return the end of what they wrote,
// and need this much room.
inline std::size_t most_key_bytes(Datum value) { return 10 + (2 * value.bytes().size()); }

std::byte* put_any_sort_key(Datum value, Ordering ordering, std::byte* out);
inline std::byte* put_sort_key(Datum value, Ordering ordering, std::byte* out) {
  if (value.is_null() || is_string(value.kind()) || is_float(value.kind()))
    return put_any_sort_key(value, ordering, out);
  // As in ix/key.h, the sign bit is flipped. Flipping all the others instead reverses the order.
  const std::int64_t flipped = value.integer() ^ (ordering.descending ? INT64_MAX : INT64_MIN);
  store<bool>(out, ordering.nulls_first);
  store<std::uint64_t>(out + 1, big_endian(static_cast<std::uint64_t>(flipped)));
  return out + 1 + sizeof(std::int64_t);
}
void append_sort_key(Datum value, Buffer& out, Ordering ordering = {});

// Returns one representative for all values that compare as equal, such as 1 and 1.0.
Datum canonical(Datum value);
// A match key is bytes that are equal when the values are, even an int and a double.
inline std::byte* put_match_key(Datum value, std::byte* out) {
  if (value.kind() != Kind::Integer) value = canonical(value);
  store<Kind>(out, is_string(value.kind()) ? Kind::Text : value.kind());
  return put_sort_key(value, {}, out + 1);
}

}  // namespace quire::qe
