#include "qe/expr/packing.h"

#include "ix/key.h"

namespace quire::qe {
namespace {

// Of all the values that compare as equal to this one, always the same.
Datum plainest(Datum value) {
  if (is_time(value.kind())) return Datum::of_timestamp(value.timestamp());
  if (!is_number(value.kind())) return value;
  if (const std::optional<std::int64_t> whole = exact_integer(value))
    return Datum::of_integer(*whole);
  const Datum number = Datum::of_double(value.number());
  if (is_float(value.kind()) || compare(value, number) == 0) return number;
  return to_decimal(without_trailing_zeros(value.scaled()));
}

}  // namespace

std::size_t packed_size(Datums values) {
  std::size_t size = values.size();
  for (const Datum value : values) {
    if (!value.is_null()) size += is_string(value.kind()) ? 4 + value.bytes().size() : 8;
  }
  return size;
}

void pack(Datums values, std::byte* out) {
  for (const Datum value : values) {
    store<Kind>(out++, value.kind());
    if (is_string(value.kind())) {
      store<std::uint32_t>(out, static_cast<std::uint32_t>(value.bytes().size()));
      out = copy_bytes(out + 4, value.bytes());
    } else if (!value.is_null()) {
      store<std::int64_t>(out, value.integer());
      out += 8;
    }
  }
}

Bytes unpack(Bytes packed, std::span<Datum> values) {
  ByteReader reader(packed);
  for (Datum& value : values) {
    const auto kind = reader.get<Kind>();
    if (is_string(kind)) {
      value = {kind, reader.take(reader.get<std::uint32_t>())};
    } else {
      value = kind == Kind::Null ? Datum() : Datum(kind, reader.get<std::int64_t>());
    }
  }
  return reader.rest();
}

void copy_row(Datums row, std::span<Datum> into, Buffer& storage) {
  std::size_t size = 0;
  for (const Datum value : row) size += is_string(value.kind()) ? value.bytes().size() : 0;
  std::byte* at = storage.resize(size).data();
  for (std::size_t i = 0; i < row.size(); ++i) {
    into[i] = row[i];
    if (!is_string(row[i].kind())) continue;
    into[i] = {row[i].kind(), Bytes(at, row[i].bytes().size())};
    at = copy_bytes(at, row[i].bytes());
  }
}

void append_any_sort_key(Datum value, Buffer& out, Ordering ordering) {
  out.put<bool>(value.is_null() != ordering.nulls_first);
  if (value.is_null()) return;
  Type type = Type::BigInt;
  if (is_float(value.kind())) type = Type::Double;
  if (is_string(value.kind())) type = Type::Blob;
  const std::size_t start = out.size();
  ix::append_key(out, value, {.type = type, .nullable = false, .last = false});
  if (!ordering.descending) return;
  for (std::byte& byte : out.resize(out.size()).subspan(start)) byte = ~byte;
}

void make_group_key(std::span<const Expr> keys, Datums row, Buffer& out) {
  out.clear();
  for (const Expr& key : keys) append_sort_key(evaluate(key, row), out);
}

bool make_match_key(std::span<const Expr> keys, Datums row, Buffer& out) {
  out.clear();
  for (const Expr& key : keys) {
    Datum value = evaluate(key, row);
    if (value.is_null()) return false;
    if (value.kind() != Kind::Integer) value = plainest(value);
    out.put<Kind>(is_string(value.kind()) ? Kind::Text : value.kind());
    append_sort_key(value, out);
  }
  return true;
}

}  // namespace quire::qe
