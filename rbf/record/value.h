// Datum is one SQL value in memory: NULL, a number, a time, text and so on. This file also says how
// values are ordered, and how they are converted to and from text.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "base/bytes.h"
#include "base/decimals.h"
#include "quire/types.h"

namespace quire {

// A Kind is a value's type without its column's width or length: int and bigint are both Integer.
// Each scale of decimal is a kind of its own, numbered upwards from Decimal, whose scale is 0.
enum class Kind : std::uint8_t {
  Null,
  Integer,
  Real,
  Double,
  Bool,
  Date,
  Text,
  Blob,
  Timestamp,
  Duration,  // The two kinds of interval occur only in expressions. This one counts microseconds.
  Months,
  List,  // Only a parameter can be this. It points to packed values, for "x in (?)".
  Decimal
};

constexpr bool is_decimal(Kind kind) { return kind >= Kind::Decimal; }
constexpr Kind decimal_kind(int scale) { return static_cast<Kind>(raw(Kind::Decimal) + scale); }
constexpr std::uint8_t scale_of(Kind kind) {
  return is_decimal(kind) ? raw(kind) - raw(Kind::Decimal) : 0;
}

constexpr Kind kind_of(Type type, int scale) {
  switch (type) {
    case Type::Int:
    case Type::BigInt: return Kind::Integer;
    case Type::Real: return Kind::Real;
    case Type::Double: return Kind::Double;
    case Type::Bool: return Kind::Bool;
    case Type::Date: return Kind::Date;
    case Type::Blob: return Kind::Blob;
    case Type::Timestamp: return Kind::Timestamp;
    case Type::Decimal: return decimal_kind(scale);
    default: return Kind::Text;
  }
}

// Returns a type that holds every value of the kind.
constexpr Type widest_type(Kind kind) {
  switch (kind) {
    case Kind::Integer: return Type::BigInt;
    case Kind::Real: return Type::Real;
    case Kind::Double: return Type::Double;
    case Kind::Bool: return Type::Bool;
    case Kind::Date: return Type::Date;
    case Kind::Blob: return Type::Blob;
    case Kind::Timestamp: return Type::Timestamp;
    default: return is_decimal(kind) ? Type::Decimal : Type::Text;
  }
}

constexpr bool is_float(Kind kind) { return kind == Kind::Real || kind == Kind::Double; }
constexpr bool is_exact(Kind kind) { return kind == Kind::Integer || is_decimal(kind); }
constexpr bool is_number(Kind kind) { return is_exact(kind) || is_float(kind); }
constexpr bool is_time(Kind kind) { return kind == Kind::Date || kind == Kind::Timestamp; }
constexpr bool is_interval(Kind kind) { return kind == Kind::Duration || kind == Kind::Months; }
constexpr bool is_string(Kind kind) { return kind == Kind::Text || kind == Kind::Blob; }
// Returns true if values of the two kinds can be compared.
constexpr bool comparable(Kind a, Kind b) {
  return a == b || a == Kind::Null || b == Kind::Null || (is_number(a) && is_number(b)) ||
         (is_string(a) && is_string(b)) || (is_time(a) && is_time(b));
}

// A Datum takes two machine words. It points to its text or blob, and does not own those bytes.
class Datum {
 public:
  Datum() = default;  // NULL
  static Datum of_integer(std::int64_t value) { return {Kind::Integer, value}; }
  static Datum of_real(float value) {
    return {Kind::Real, std::bit_cast<std::int64_t>(double{value})};
  }
  static Datum of_double(double value) {
    return {Kind::Double, std::bit_cast<std::int64_t>(value)};
  }
  static Datum of_bool(bool value) { return {Kind::Bool, value ? 1 : 0}; }
  static Datum of_date(std::int64_t days_since_1970) { return {Kind::Date, days_since_1970}; }
  static Datum of_timestamp(std::int64_t microseconds) { return {Kind::Timestamp, microseconds}; }
  static Datum of_text(std::string_view text) { return {Kind::Text, bytes_of(text)}; }
  static Datum of_blob(Bytes bytes) { return {Kind::Blob, bytes}; }
  // Makes a Text or a Blob.
  Datum(Kind kind, Bytes bytes)
      : kind_(kind),
        size_(static_cast<std::uint32_t>(std::min<std::size_t>(bytes.size(), UINT32_MAX))),
        bits_(std::bit_cast<std::int64_t>(bytes.data())) {}
  // Makes a value of any other kind, from what integer() returned.
  Datum(Kind kind, std::int64_t bits) : kind_(kind), bits_(bits) {}

  Kind kind() const { return kind_; }
  bool is_null() const { return kind_ == Kind::Null; }
  bool is_true() const { return kind_ == Kind::Bool && bits_ != 0; }
  // Returns an Integer, a Bool, a Date's days, a Timestamp's microseconds or a decimal's units.
  std::int64_t integer() const { return bits_; }
  // Returns the double that is nearest to a number of any kind.
  double number() const {
    if (is_float(kind_)) return std::bit_cast<double>(bits_);
    return is_decimal(kind_) ? nearest_double(bits_, scale_of(kind_)) : static_cast<double>(bits_);
  }
  // The value must be an Integer or a decimal.
  Scaled scaled() const { return {.units = bits_, .scale = scale_of(kind_)}; }
  // Returns a Date or a Timestamp as microseconds since 1970.
  std::int64_t timestamp() const;
  Bytes bytes() const { return {std::bit_cast<const std::byte*>(bits_), size_}; }
  std::string_view text() const { return text_of(bytes()); }

 private:
  Kind kind_ = Kind::Null;
  std::uint32_t size_ = 0;
  std::int64_t bits_ = 0;
};

using Datums = std::span<const Datum>;

// An OwnedDatum is a value that keeps its own copy of its text or blob.
class OwnedDatum {
 public:
  OwnedDatum() = default;
  OwnedDatum(Datum value) { *this = value; }
  OwnedDatum& operator=(Datum value) {
    value_ = value;
    if (is_string(value.kind())) bytes_.assign(value.bytes());
    return *this;
  }
  Datum get() const { return is_string(value_.kind()) ? Datum(value_.kind(), bytes_) : value_; }

 private:
  Datum value_;
  Buffer bytes_;
};

// Does the work of compare() for all but two integers.
int compare_mixed(Datum a, Datum b);

// Returns a negative number, zero or a positive number, for values of comparable kinds. NULL comes
// first, -0.0 equals 0.0, and NaN equals itself and follows every other number. When compared with
// a decimal, a double stands for the digits that it prints with. A date stands for its midnight.
// Indexes have the same order.
inline int compare(Datum a, Datum b) {
  if (a.kind() != Kind::Integer || b.kind() != Kind::Integer) return compare_mixed(a, b);
  return static_cast<int>(a.integer() > b.integer()) - static_cast<int>(a.integer() < b.integer());
}

// Returns true if "a <comparison> b" holds, given the result of compare(a, b).
constexpr bool satisfies(int order, Compare comparison) {
  enum Outcome : std::uint8_t { kLess = 1, kEqual = 2, kGreater = 4 };
  // The table has a byte for each comparison. As one number, it needs no load from memory.
  constexpr auto kAccepted = std::bit_cast<std::uint64_t>(
      std::array<std::uint8_t, 8>{kEqual, kLess | kGreater, kLess, kLess | kEqual, kGreater,
                                  kGreater | kEqual, kEqual, kLess | kGreater});
  const int outcome = 1 + static_cast<int>(order > 0) - static_cast<int>(order < 0);
  return ((kAccepted >> ((8 * raw(comparison)) + outcome)) & 1U) != 0;
}

// Each returns true if "a <comparison> b" holds when a is less than b, equal to it, or greater.
constexpr bool admits_less(Compare comparison) { return satisfies(-1, comparison); }
constexpr bool admits_equal(Compare comparison) { return satisfies(0, comparison); }
constexpr bool admits_greater(Compare comparison) { return satisfies(1, comparison); }

// Returns the comparison that holds with its two sides exchanged.
Compare mirrored(Compare comparison);
std::string_view symbol_of(Compare comparison);
std::string_view name_of(Kind kind);

// Returns the integer that a number equals, if there is one.
std::optional<std::int64_t> exact_integer(Datum number);
// Returns the digits that a number prints with, or that text spells, if there are any.
std::optional<Scaled> digits_of(Datum value);
// to_decimal() returns NULL if the number does not fit. Without a kind, it keeps the number's own
// scale if it can.
Datum to_decimal(Scaled number, Kind kind, Rounding rounding = Rounding::Refuse);
Datum to_decimal(Scaled number);

// Writes a number in the shortest form that reads back the same, a date as 2024-03-01, and a
// blob as \x00ff.
void append_text(std::string& out, Datum value);
std::string to_text(Datum value);
// Reads what to_text() wrote. Returns NULL if the text is no value of the kind. A blob's bytes are
// kept in `storage`.
Datum from_text(std::string_view text, Kind kind, Buffer& storage);
// Returns the value for an error message: as SQL would write it, and shortened if it is long.
std::string quoted(Datum value);

}  // namespace quire
