// The search keys of an index. A key is the values of one or more columns, encoded so that
// comparing the bytes compares the values. The B+ tree therefore needs to know no types.
//
//   a column that may be NULL   00 for NULL, or 01 and then the value
//   integers, times, decimals   big-endian, with the sign bit flipped
//   reals, doubles              big-endian; the sign bit flipped, or every bit if negative
//   bools                       00 or 01
//   text, blobs                 as they are in the last column; in any other, each 00 becomes
//                               00 FF, and 00 00 ends the value
//   a descending column         the same, with every bit flipped; its text always has an end
//
// In an index on (city text not null, year int), these are in order, as values and as bytes:
//
//   'Oslo', NULL    4F 73 6C 6F  00 00   00
//   'Oslo', -1      4F 73 6C 6F  00 00   01  7F FF FF FF
//   'Oslo', 1       4F 73 6C 6F  00 00   01  80 00 00 01
//   'Oslo S', 1     4F 73 6C 6F  20 53  00 00   01  80 00 00 01
#pragma once

#include "rbf/record/schema.h"

namespace quire::ix {

inline constexpr std::size_t kMaxKeyColumns = 16;
// A node must have room for a few keys. So a tree holds a key whole only up to this size, which is
// enough for values of 1,024 bytes. Of a longer key it holds that many bytes, and a hash.
inline constexpr std::size_t kMaxWholeKeyBytes = 1024 + (3 * kMaxKeyColumns);
inline constexpr std::size_t kMaxKeyBytes = kMaxWholeKeyBytes + sizeof(std::uint64_t);

// These two take a key before or after shorten().
inline bool is_long(Bytes key) { return key.size() > kMaxWholeKeyBytes; }
inline Bytes start_of_long(Bytes key) { return key.first(kMaxWholeKeyBytes); }
// Turns a long key into what the tree holds of it. rm/index_cursor.h makes up for what is lost.
void shorten(Buffer& key);

// A KeyPart says how one column of a key is encoded.
struct KeyPart {
  Type type = Type::Int;
  bool nullable = true;
  bool last = true;
  std::uint8_t scale = 0;
  bool descending = false;

  Kind kind() const { return kind_of(type, scale); }
};

// Appends one column's value, which must conform to the type.
void append_key(Buffer& key, Datum value, KeyPart part);

// Turns a key back into its values. Text and blobs among them point into `storage`.
void decode_key(Bytes key, std::span<const KeyPart> parts, Buffer& storage,
                std::span<Datum> values);
inline std::vector<Datum> decode_key(Bytes key, std::span<const KeyPart> parts, Buffer& storage) {
  std::vector<Datum> values(parts.size());
  decode_key(key, parts, storage, values);
  return values;
}

// A KeyRange is the keys from `low` to `high`. Where an end is missing, the range is open.
struct KeyRange {
  struct End {
    Buffer key;
    bool inclusive = true;
  };
  std::optional<End> low;
  std::optional<End> high;

  static KeyRange only(Bytes key) {
    return {.low = End{.key = Buffer(key)}, .high = End{.key = Buffer(key)}};
  }
  static KeyRange nothing() {
    return {.low = std::nullopt, .high = End{.key = {}, .inclusive = false}};
  }
};

// Turns a prefix into the first key after all that start with it. Returns false if there is none.
bool step_past(Buffer& prefix);

}  // namespace quire::ix
