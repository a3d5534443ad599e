// Decimals are integers and reals in SQLite. A real has about 15 digits and a decimal up to 18, so
// wherever a real would stand for another number than the decimal, it is refused.
#pragma once

#include "sqlite/calls.h"

namespace quire::sqlite {

// Returns true if the type has values that SQLite's integers and reals cannot hold exactly.
bool is_wide_decimal(ColumnType type);
// Each wide decimal column has a hidden column of this name, which gives every digit.
std::string exact_column_name(const Column& column);
// This collation compares such texts as numbers. A query must name it, since SQLite forgets the
// collation that a hidden column is declared with.
inline constexpr const char* kNumberCollation = "quire_number";
void register_number_collation(sqlite3* db);

// Returns the real whose shortest spelling is the row's decimal. Throws if there is none.
double real_for_decimal(const Row& row, std::size_t position, const Column& column);

// SQLite's 19.99 + 0.01 is not quite 20, and this returns 20.00 for it. A real that is further
// from every decimal is returned as it is, for the column to refuse.
Value decimal_near(double number, std::uint32_t scale);
// Returns true if reals of this size are too far apart to tell the type's last digit.
bool is_too_coarse(double number, ColumnType type);
// Returns true if the real is spelt with at most 15 digits, so that it was probably written so.
bool has_few_digits(double number);
[[noreturn]] void refuse_coarse_real(double number, const Column& column);

}  // namespace quire::sqlite
