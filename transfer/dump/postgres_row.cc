// A row in PostgreSQL has a header, a bitmap if any value is NULL, and then the other values. A
// value of fixed width is aligned to that width. A short one of varying width has a byte for its
// length, and is not aligned.
#include "transfer/dump/postgres_row.h"

namespace quire::transfer {
namespace {

constexpr std::size_t kRowHeaderBytes = 23;
constexpr std::size_t kRowAlignment = 8;
constexpr std::size_t kToastPointerBytes = 18;
constexpr std::size_t kLongestInlineBytes = 24;  // A value up to this size is never moved out.
constexpr std::size_t kLeastCompressedBytes = 32;
constexpr std::size_t kCompressedAlignment = 4;

constexpr std::size_t aligned(std::size_t size, std::size_t alignment) {
  return (size + alignment - 1) / alignment * alignment;
}

constexpr std::size_t header_size(std::size_t bits_in_bitmap) {
  return aligned(kRowHeaderBytes + ((bits_in_bitmap + 7) / 8), kRowAlignment);
}

// A numeric has three bytes of header, and two bytes for each group of four digits. The groups are
// counted from the decimal point, and groups of zeros at either end are left out.
std::size_t numeric_size(Scaled number) {
  constexpr std::size_t kHeaderBytes = 3;
  constexpr int kGroup = 4;
  if (number.units == 0) return kHeaderBytes;
  int lowest = (kGroup - (number.scale % kGroup)) % kGroup;
  for (; number.units % 10 == 0; number.units /= 10) ++lowest;
  int highest = lowest;
  while ((number.units /= 10) != 0) ++highest;
  return kHeaderBytes + (2 * static_cast<std::size_t>((highest / kGroup) - (lowest / kGroup) + 1));
}

// The size of a row after one more value that is not NULL.
std::size_t size_with(std::size_t size, Datum value, Type type, bool compresses_well) {
  if (type == Type::Decimal) return size + numeric_size(value.scaled());
  if (const std::size_t width = rbf::width_of(type); width > 0) return aligned(size, width) + width;
  const std::size_t length = value.bytes().size();
  if (length < kLongestInlineBytes) return size + 1 + length;
  return compresses_well && length >= kLeastCompressedBytes
             ? aligned(size, kCompressedAlignment) + kLongestInlineBytes
             : size + kToastPointerBytes;
}

}  // namespace

PostgresRowSize postgres_row_size(Datums row, const rbf::Schema& schema) {
  const std::size_t header =
      header_size(std::ranges::any_of(row, &Datum::is_null) ? row.size() : 0);
  PostgresRowSize size{.usual = header, .most = header};
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (row[i].is_null()) continue;
    size.usual = size_with(size.usual, row[i], schema.columns[i].type, false);
    size.most = size_with(size.most, row[i], schema.columns[i].type, true);
  }
  return size;
}

bool may_outgrow_postgres_page(const rbf::Schema& schema) {
  const std::size_t columns = schema.columns.size();
  return header_size(columns) + (columns * (kLongestInlineBytes + kCompressedAlignment)) >
         kPostgresRowBytes;
}

}  // namespace quire::transfer
