// A table's schema: its columns with their names, types and defaults, and the rules for which
// values a column accepts.
#pragma once

#include <vector>

#include "rbf/record/value.h"

namespace quire::rbf {

inline constexpr std::size_t kMaxColumns = 1000;
inline constexpr std::size_t kMaxRowBytes = 64 * kMiB;  // All of a row's values together.

// A Default says where a new row's value comes from, if none is given.
enum class Default : std::uint8_t { Constant, CurrentDate, CurrentTimestamp, NextId, Expression };

// A Collation says how texts compare: by their bytes, or by those of their case folding
// (base/unicode/case_folding.h).
enum class Collation : std::uint8_t { Binary, NoCase };

struct Column {
  std::string name;
  Type type = Type::Int;
  std::uint32_t length = 0;  // The n of char(n), varchar(n) and decimal(n, s).
  std::uint8_t scale = 0;    // The s of decimal(n, s).
  bool not_null = false;
  Collation collation = Collation::Binary;
  // The column's place in a stored record. Dropping a column leaves a gap, which is never filled.
  std::uint16_t field = 0;
  Default default_kind = Default::Constant;
  OwnedDatum default_constant = {};
  std::string default_expression = {};  // This is SQL, which rm/rules/row_expression.h works out.
  // The encoded value that the column has in records written before it was added. Null means NULL.
  std::shared_ptr<const Buffer> backfill = {};

  Kind kind() const { return kind_of(type, scale); }
  bool has_default() const {
    return default_kind != Default::Constant || !default_constant.get().is_null();
  }
  // Returns true if the column's type can hold its kind of default.
  bool suits_default() const;
  // Returns the default at that time. For a generated id or an expression this is NULL.
  Datum default_at(std::int64_t now) const;
};

struct Schema {
  std::vector<Column> columns;
  // The number of fields ever added. A record's header repeats the number it was written under.
  std::uint16_t version = 0;

  void add(Column column) {
    column.field = version++;
    columns.push_back(std::move(column));
  }
  // Returns the position of the column with that name, in any case.
  std::optional<std::size_t> find(std::string_view name) const;
};

// Returns the bytes that a value of the type takes, or 0 if that varies.
constexpr std::size_t width_of(Type type) {
  switch (type) {
    case Type::Bool: return 1;
    case Type::Int:
    case Type::Real:
    case Type::Date: return 4;
    case Type::BigInt:
    case Type::Double:
    case Type::Timestamp:
    case Type::Decimal: return 8;
    default: return 0;
  }
}

constexpr bool has_length(Type type) { return type == Type::Char || type == Type::Varchar; }
constexpr bool is_decimal_size(std::uint64_t digits, std::uint64_t scale) {
  return digits >= 1 && digits <= kMaxDigits && scale <= digits;
}
inline constexpr std::string_view kDecimalSizes =
    "a decimal needs 1 to 18 digits, and how many of them follow the point, as in decimal(10,2)";
inline constexpr Type kLastType = Type::Decimal;
std::string_view name_of(Type type);
constexpr std::string_view name_of(Layout layout) {
  return layout == Layout::Fixed ? "fixed" : "slotted";
}
constexpr std::string_view name_of(Collation collation) {
  return collation == Collation::NoCase ? "nocase" : "binary";
}
// Returns the type as `create table` spells it: "varchar(30)".
std::string type_of(const Column& column);

// TextRules say what a text column accepts.
enum class TextRules : std::uint8_t {
  Strict,    // Text must be UTF-8, and no longer than the column's length.
  AnyBytes,  // Text may be any bytes, of any length.
};

// Implicit conversion: returns what a literal means when it is stored as, or compared with, a value
// of `kind`. Both use this one rule, so a literal always finds the row that it was stored in.
//
//   the literal                           the kind         the result
//   a number                              real or double   the nearest one, unless out of range
//   'NaN', 'Infinity' or '-Infinity'      real or double   that number
//   a number, or '19.99'                  decimal          those digits, at that scale if they fit
//   0 or 1                                bool             false or true
//   '2024-03-01'                          date             that date
//   '2024-03-01'                          timestamp        its midnight
//   '2024-03-01 14:05'                    either of those  that timestamp
//
// Anything else stays as it is.
Datum adapt(Datum literal, Kind kind);

// Returns the value as the column stores it, which is then said to conform to the column. Throws if
// the column refuses the value, or would change it by more than a float's rounding.
Datum conform(Datum value, const Column& column, TextRules rules);

// Returns true if a real or a double column would give back other digits than those of the number.
bool is_rounded(Datum number, const Column& column);

}  // namespace quire::rbf
