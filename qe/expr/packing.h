// Rows and keys as bytes, for operators that hold them or spill them. Never stored for good.
//
//   a packed value:  | kind u8 | nothing for NULL; size u32 and bytes for a string; else 8 bytes |
#pragma once

#include "qe/expr/expression.h"

namespace quire::qe {

std::size_t packed_size(Datums values);
void pack(Datums values, std::byte* out);
inline void pack(Datums values, Buffer& out) { pack(values, out.extend(packed_size(values))); }
// Fills `values`, which then point into the bytes. Returns the bytes that are left.
Bytes unpack(Bytes packed, std::span<Datum> values);

// Copies a row, with its text in `storage`. An operator needs that for a row of its input that it
// keeps while it gives others, since its caller may change the table in between.
void copy_row(Datums row, std::span<Datum> into, Buffer& storage);

struct Ordering {
  bool descending = false;
  bool nulls_first = true;
};
// Bytes that sort as the values of one expression do. No such key is the start of another.
void append_any_sort_key(Datum value, Buffer& out, Ordering ordering);
inline void append_sort_key(Datum value, Buffer& out, Ordering ordering = {}) {
  if (value.kind() != Kind::Integer) {
    append_any_sort_key(value, out, ordering);
    return;
  }
  // As in ix/key.h, the sign bit is flipped. Flipping all the others instead reverses the order.
  std::byte* at = out.extend(1 + sizeof(std::int64_t));
  store<bool>(at, ordering.nulls_first);
  const std::int64_t flipped = value.integer() ^ (ordering.descending ? INT64_MAX : INT64_MIN);
  store<std::uint64_t>(at + 1, big_endian(static_cast<std::uint64_t>(flipped)));
}
// The same for several, which replace what `out` had.
void make_group_key(std::span<const Expr> keys, Datums row, Buffer& out);

// Bytes that are equal when the values are, even an int and a double. False if one is NULL, which
// matches nothing.
bool make_match_key(std::span<const Expr> keys, Datums row, Buffer& out);

}  // namespace quire::qe
