#include "qe/packing.h"

#include "ix/key.h"

namespace quire::qe {

void pack(Datums values, Buffer& out) {
  for (const Datum value : values) {
    out.put<Kind>(value.kind());
    if (is_string(value.kind())) {
      out.put<std::uint32_t>(static_cast<std::uint32_t>(value.bytes().size()));
      out.append(value.bytes());
    } else if (!value.is_null()) {
      out.put<std::int64_t>(value.integer());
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

void append_sort_key(Datum value, bool descending, Buffer& out) {
  Type type = Type::BigInt;
  if (is_float(value.kind())) type = Type::Double;
  if (is_string(value.kind())) type = Type::Blob;
  const std::size_t start = out.size();
  ix::append_key(out, value, {.type = type, .nullable = true, .last = false});
  if (!descending) return;
  for (std::byte& byte : out.resize(out.size()).subspan(start)) byte = ~byte;
}

bool make_match_key(std::span<const Expr> keys, Datums row, Buffer& out) {
  out.clear();
  for (const Expr& key : keys) {
    Datum value = evaluate(key, row);
    if (value.is_null()) return false;
    if (const auto whole = is_float(value.kind()) ? exact_integer(value) : std::nullopt)
      value = Datum::of_integer(*whole);
    out.put<bool>(is_float(value.kind()));
    append_sort_key(value, false, out);
  }
  return true;
}

}  // namespace quire::qe
