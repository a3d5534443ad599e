#include "ix/key.h"

#include <cmath>
#include <limits>

#include "base/checksum.h"

namespace quire::ix {
namespace {

template <class Bits>
constexpr Bits kSign = Bits{1} << ((8 * sizeof(Bits)) - 1);

template <class Bits>
void put_integer(Buffer& key, std::int64_t value) {
  key.put<Bits>(big_endian(static_cast<Bits>(value) ^ kSign<Bits>));
}

template <class Bits>
std::int64_t get_integer(ByteReader& key) {
  return static_cast<std::make_signed_t<Bits>>(big_endian(key.get<Bits>()) ^ kSign<Bits>);
}

template <class Bits, class Float>
void put_float(Buffer& key, Float value) {
  if (value == 0) value = 0;  // -0.0 gets the key of 0.0.
  if (std::isnan(value)) value = std::numeric_limits<Float>::quiet_NaN();
  const auto bits = std::bit_cast<Bits>(value);
  key.put<Bits>(big_endian((bits & kSign<Bits>) != 0 ? ~bits : bits | kSign<Bits>));
}

template <class Bits, class Float>
Float get_float(ByteReader& key) {
  const Bits bits = big_endian(key.get<Bits>());
  return std::bit_cast<Float>((bits & kSign<Bits>) != 0 ? bits ^ kSign<Bits> : ~bits);
}

void put_escaped(Buffer& key, Bytes bytes) {
  for (std::size_t zero = 0; (zero = text_of(bytes).find('\0')) != std::string_view::npos;) {
    key.append(bytes.first(zero + 1));
    key.put<std::uint8_t>(0xFF);
    bytes = bytes.subspan(zero + 1);
  }
  key.append(bytes);
}

Bytes get_string(ByteReader& key, bool last, Buffer& storage) {
  const std::size_t start = storage.size();
  while (!key.done()) {
    const auto byte = key.get<std::uint8_t>();
    if (!last && byte == 0 && key.get<std::uint8_t>() == 0) break;
    storage.put<std::uint8_t>(byte);
  }
  return storage.view().subspan(start);
}

Datum get_value(ByteReader& key, KeyPart part, Buffer& storage) {
  if (part.nullable && key.get<std::uint8_t>() == 0) return {};
  switch (part.type) {
    case Type::Int: return Datum::of_integer(get_integer<std::uint32_t>(key));
    case Type::Date: return Datum::of_date(get_integer<std::uint32_t>(key));
    case Type::BigInt:
    case Type::Timestamp:
    case Type::Decimal: return {part.kind(), get_integer<std::uint64_t>(key)};
    case Type::Real: return Datum::of_real(get_float<std::uint32_t, float>(key));
    case Type::Double: return Datum::of_double(get_float<std::uint64_t, double>(key));
    case Type::Bool: return Datum::of_bool(key.get<std::uint8_t>() != 0);
    default: return {part.kind(), get_string(key, part.last, storage)};
  }
}

void flip_bits(Buffer& key, std::size_t start) {
  for (std::byte& byte : std::span(key.data(), key.size()).subspan(start)) byte = ~byte;
}

KeyPart ascending(KeyPart part) {
  return {.type = part.type, .nullable = part.nullable, .last = false, .scale = part.scale};
}

[[gnu::noinline]] void put_descending(Buffer& key, Datum value, KeyPart part) {
  const std::size_t start = key.size();
  append_key(key, value, ascending(part));
  flip_bits(key, start);
}

[[gnu::noinline]] Datum get_descending(ByteReader& key, KeyPart part, Buffer& storage) {
  Buffer flipped(key.rest());
  flip_bits(flipped, 0);
  ByteReader reader(flipped);
  const Datum value = get_value(reader, ascending(part), storage);
  key.take(flipped.size() - reader.rest().size());
  return value;
}

}  // namespace

void shorten(Buffer& key) {
  const std::uint64_t hash = checksum(key);
  key.resize(kMaxWholeKeyBytes);
  key.put<std::uint64_t>(hash);
}

void append_key(Buffer& key, Datum value, KeyPart part) {
  if (part.descending) [[unlikely]] {
    put_descending(key, value, part);
    return;
  }
  if (part.nullable) key.put<std::uint8_t>(value.is_null() ? 0 : 1);
  if (value.is_null()) return;
  switch (part.type) {
    case Type::Int:
    case Type::Date: put_integer<std::uint32_t>(key, value.integer()); break;
    case Type::BigInt:
    case Type::Timestamp:
    case Type::Decimal: put_integer<std::uint64_t>(key, value.integer()); break;
    case Type::Real: put_float<std::uint32_t>(key, static_cast<float>(value.number())); break;
    case Type::Double: put_float<std::uint64_t>(key, value.number()); break;
    case Type::Bool: key.put<std::uint8_t>(value.is_true() ? 1 : 0); break;
    default:
      if (part.last) {
        key.append(value.bytes());
        break;
      }
      put_escaped(key, value.bytes());
      key.put<std::uint16_t>(0);
  }
}

void decode_key(Bytes key, std::span<const KeyPart> parts, Buffer& storage,
                std::span<Datum> values) {
  storage.clear();
  storage.reserve(key.size());  // Growing later would move the earlier values.
  ByteReader reader(key);
  for (std::size_t i = 0; i < parts.size(); ++i)
    values[i] = parts[i].descending ? get_descending(reader, parts[i], storage)
                                    : get_value(reader, parts[i], storage);
}

bool step_past(Buffer& prefix) {
  for (; !prefix.empty(); prefix.resize(prefix.size() - 1)) {
    std::byte& last = prefix.data()[prefix.size() - 1];
    if (last == std::byte{0xFF}) continue;
    last = static_cast<std::byte>(raw(last) + 1);
    return true;
  }
  return false;
}

}  // namespace quire::ix
