#include "qe/expr/packing.h"

#include <cmath>

namespace quire::qe {
namespace {

std::size_t packed_size(Datum value) {
  if (value.is_null()) return 1;
  return is_string(value.kind()) ? 5 + value.bytes().size() : 9;
}

[[gnu::always_inline]] inline std::byte* pack_value(Datum value, std::byte* out) {
  store<Kind>(out++, value.kind());
  if (value.is_null()) return out;
  if (is_string(value.kind())) {
    store<std::uint32_t>(out, static_cast<std::uint32_t>(value.bytes().size()));
    return copy_bytes(out + 4, value.bytes());
  }
  store<std::int64_t>(out, value.integer());
  return out + 8;
}

[[gnu::always_inline]] inline Datum unpack_value(ByteReader& reader) {
  const auto kind = reader.get<Kind>();
  if (is_string(kind)) return {kind, reader.take(reader.get<std::uint32_t>())};
  return kind == Kind::Null ? Datum() : Datum(kind, reader.get<std::int64_t>());
}

// The two zeros get one key, and so do all NaNs, which come last.
std::byte* put_double(double number, std::byte* out) {
  constexpr std::uint64_t kSign = std::uint64_t{1} << 63;
  std::uint64_t bits = number == 0 ? 0 : std::bit_cast<std::uint64_t>(number);
  bits = (bits & kSign) != 0 ? ~bits : bits | kSign;
  store<std::uint64_t>(out, std::isnan(number) ? UINT64_MAX : big_endian(bits));
  return out + sizeof bits;
}

// Two zero bytes end a string, so a zero within it is followed by FF.
std::byte* put_string(Bytes text, std::byte* out) {
  constexpr std::size_t kShort = 4;
  if (text.size() > kShort && std::memchr(text.data(), 0, text.size()) == nullptr)
    out = copy_bytes(out, std::exchange(text, {}));
  for (const std::byte byte : text) {
    *out++ = byte;
    if (byte == std::byte{0}) *out++ = std::byte{0xFF};
  }
  store<std::uint16_t>(out, 0);
  return out + 2;
}

}  // namespace

std::size_t packed_size(Datums values) {
  std::size_t size = 0;
  for (const Datum value : values) size += packed_size(value);
  return size;
}

std::size_t packed_size(const Batch& batch, std::size_t row) {
  std::size_t size = 0;
  for (const Vector& column : batch.columns) size += packed_size(column[row]);
  return size;
}

void pack(Datums values, std::byte* out) {
  for (const Datum value : values) out = pack_value(value, out);
}

void pack(const Batch& batch, std::size_t row, std::byte* out) {
  for (const Vector& column : batch.columns) out = pack_value(column[row], out);
}

Bytes unpack(Bytes packed, std::span<Datum> values) {
  ByteReader reader(packed);
  for (Datum& value : values) value = unpack_value(reader);
  return reader.rest();
}

Bytes skip_values(Bytes packed, std::size_t count) {
  ByteReader reader(packed);
  for (; count > 0; --count) unpack_value(reader);
  return reader.rest();
}

void unpack_row(Bytes packed, BatchBuffer& out) {
  ByteReader reader(packed);
  out.make_room(1);
  const std::size_t row = out.size();
  for (const Vector& column : out.batch().columns) column.set(row, unpack_value(reader));
  out.add_rows(1);
}

std::byte* put_any_sort_key(Datum value, Ordering ordering, std::byte* out) {
  store<bool>(out++, value.is_null() != ordering.nulls_first);
  if (value.is_null()) return out;
  std::byte* const end =
      is_float(value.kind()) ? put_double(value.number(), out) : put_string(value.bytes(), out);
  for (; ordering.descending && out != end; ++out) *out = ~*out;
  return end;
}

void append_sort_key(Datum value, Buffer& out, Ordering ordering) {
  const std::byte* const end = put_sort_key(value, ordering, out.extend(most_key_bytes(value)));
  out.resize(static_cast<std::size_t>(end - out.data()));
}

Datum canonical(Datum value) {
  if (is_time(value.kind())) return Datum::of_timestamp(value.timestamp());
  if (!is_number(value.kind())) return value;
  if (const std::optional<std::int64_t> whole = exact_integer(value))
    return Datum::of_integer(*whole);
  const Datum number = Datum::of_double(value.number());
  if (is_float(value.kind()) || compare(value, number) == 0) return number;
  return to_decimal(without_trailing_zeros(value.scaled()));
}

}  // namespace quire::qe
