// Rows and keys as bytes, for operators that hold them or spill them. Never stored for good.
//
//   a packed value:  | kind u8 | nothing for NULL; size u32 and bytes for a string; else 8 bytes |
#pragma once

#include "qe/expression.h"

namespace quire::qe {

void pack(Datums values, Buffer& out);
// Fills `values`, which then point into the bytes. Returns the bytes that are left.
Bytes unpack(Bytes packed, std::span<Datum> values);

// Bytes that sort as the values of one expression do.
void append_sort_key(Datum value, bool descending, Buffer& out);

// Bytes that are equal when the values are, even an int and a double. False if one is NULL, which
// matches nothing.
bool make_match_key(std::span<const Expr> keys, Datums row, Buffer& out);

}  // namespace quire::qe
