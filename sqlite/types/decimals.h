// Decimals are integers and reals in SQLite. A real has about 15 digits and a decimal up to 18, so
// wherever a real would stand for another number than the decimal, it is refused.
#pragma once

#include "sqlite/calls.h"

namespace quire::sqlite {

// A wide decimal type has some values that are neither an integer nor a real.
bool is_wide_decimal(ColumnType type);
// Each wide decimal column has a hidden column of this name, which gives every digit.
std::string exact_column_name(const Column& column);

// Returns the real whose shortest spelling is the row's decimal. Throws if there is none.
double real_for_decimal(const Row& row, std::size_t position, const Column& column);

// SQLite's 19.99 + 0.01 is not quite 20, and this returns 20.00 for it. A real that is further
// from every decimal is returned as it is, for the column to refuse.
Value decimal_near(double number, std::uint32_t scale);
// Throws if reals of this size are too far apart to tell the column's last digit. A short number
// passes all the same, unless it `may_be_computed`: 1e15 is also the result of 1e15 + 0.01.
void require_last_digit(double number, const Column& column, bool may_be_computed);

}  // namespace quire::sqlite
