#include "sqlite/types/values.h"

#include <charconv>
#include <cmath>

#include "sqlite/types/decimals.h"
#include "sqlite/types/texts.h"
#include "sqlite/types/times.h"

namespace quire::sqlite {
namespace {

Cell of_integer(std::int64_t value) { return {.type = SQLITE_INTEGER, .integer = value}; }
Cell of_text(std::string_view text) { return {.type = SQLITE_TEXT, .bytes = text}; }
// SQLite would make NULL of a NaN. As text it still follows all numbers.
Cell of_double(double value) {
  return std::isnan(value) ? of_text("NaN") : Cell{.type = SQLITE_FLOAT, .real = value};
}

// The real that 6.4 was stored as is the double 6.4.
Cell of_float(float value) {
  std::array<char, 32> digits{};
  double wide = value;
  std::from_chars(digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr, wide);
  return of_double(wide);
}

}  // namespace

std::string declared_type(ColumnType type) {
  constexpr std::array kNames{"int",    "real", "varchar(%u)",    "bigint",
                              "double", "bool", "date text",      "char(%u)",
                              "text",   "blob", "timestamp text", "decimal(%u,%u)"};
  const std::string name =
      format(kNames.at(static_cast<std::size_t>(type.type)), type.length, type.scale);
  if (ignores_case(type)) return name + " collate " + kCaselessCollation;
  return is_time(type.type) ? name + " collate " + kInstantCollation : name;
}

Cell read(const Row& row, std::size_t position, const Column& column, std::string& storage) {
  if ((column.constraints & NotNull) == 0 && row.is_null(position)) return {};
  switch (column.type.type) {
    case Type::Int:
    case Type::BigInt: return of_integer(row.get<std::int64_t>(position));
    case Type::Bool: return of_integer(row.get<bool>(position) ? 1 : 0);
    case Type::Real: return of_float(row.get<float>(position));
    case Type::Double: return of_double(row.get<double>(position));
    case Type::Date: return of_text(storage = date_text(row.get<Instant>(position)));
    case Type::Timestamp: return of_text(storage = timestamp_text(row.get<Instant>(position)));
    case Type::Decimal: {
      // A numeric column of SQLite's own also makes an integer of a whole number.
      auto [units, scale] = row.get<Decimal>(position);
      for (; scale > 0 && units % 10 == 0; --scale) units /= 10;
      return scale == 0 ? of_integer(units) : of_double(real_for_decimal(row, position, column));
    }
    case Type::Blob: {
      const Blob blob = row.get<Blob>(position);
      return {.type = SQLITE_BLOB,
              .bytes = {reinterpret_cast<const char*>(blob.data()), blob.size()}};
    }
    default: return of_text(row.get<std::string_view>(position));
  }
}

Cell read_as_text(const Row& row, std::size_t position, std::string& storage) {
  return row.is_null(position) ? Cell() : of_text(storage = row.get<std::string>(position));
}

Value stored_value(const Row& row, std::size_t position, const Column& column,
                   std::string& storage) {
  if (column.type.type == Type::Decimal) return row.get<std::optional<Decimal>>(position);
  return value_for(column.type, read(row, position, column, storage));
}

Cell read(sqlite3_value* value, bool as_number) {
  const int type = as_number ? sqlite3_value_numeric_type(value) : sqlite3_value_type(value);
  if (type == SQLITE_INTEGER) return of_integer(sqlite3_value_int64(value));
  if (type == SQLITE_FLOAT) return of_double(sqlite3_value_double(value));
  if (type == SQLITE_NULL) return {};
  const void* bytes = type == SQLITE_TEXT ? sqlite3_value_text(value) : sqlite3_value_blob(value);
  const auto size = static_cast<std::size_t>(sqlite3_value_bytes(value));
  if (bytes == nullptr && (size > 0 || type == SQLITE_TEXT)) throw std::bad_alloc();
  return {.type = type, .bytes = {static_cast<const char*>(bytes), size}};
}

void give(sqlite3_context* context, Cell cell) {
  // A null pointer would mean NULL.
  const char* bytes = cell.bytes.empty() ? "" : cell.bytes.data();
  const auto size = static_cast<int>(cell.bytes.size());
  if (cell.type == SQLITE_INTEGER) sqlite3_result_int64(context, cell.integer);
  if (cell.type == SQLITE_FLOAT) sqlite3_result_double(context, cell.real);
  if (cell.type == SQLITE_TEXT) sqlite3_result_text(context, bytes, size, SQLITE_TRANSIENT);
  if (cell.type == SQLITE_BLOB) sqlite3_result_blob(context, bytes, size, SQLITE_TRANSIENT);
}

Value value_for(ColumnType type, Cell cell) {
  if (cell.type == SQLITE_NULL) return nullptr;
  if (cell.type == SQLITE_BLOB) return std::as_bytes(std::span(cell.bytes));
  if (cell.type == SQLITE_TEXT) return cell.bytes;
  const double number = cell.type == SQLITE_FLOAT ? cell.real : static_cast<double>(cell.integer);
  if (type.type == Type::Bool && (number == 0 || number == 1)) return number == 1;
  if (cell.type == SQLITE_INTEGER) return cell.integer;
  return type.type == Type::Decimal ? decimal_near(number, type.scale) : Value(number);
}

bool is_less(Cell a, Cell b) {
  const auto rank = [](Cell cell) {
    const long double number =
        cell.type == SQLITE_INTEGER ? static_cast<long double>(cell.integer) : cell.real;
    return std::tuple(cell.type != SQLITE_NULL, !cell.is_number(), number, cell.bytes);
  };
  return rank(a) < rank(b);
}

}  // namespace quire::sqlite
