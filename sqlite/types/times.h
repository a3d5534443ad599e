// Dates and timestamps are text in SQLite. A collation makes SQLite compare them as instants, so
// that '2024-03-01 10:00:00.5' equals '2024-03-01T11:00:00.500+01:00'.
#pragma once

#include "sqlite/calls.h"

namespace quire::sqlite {

using Instant = std::chrono::sys_time<std::chrono::microseconds>;

inline constexpr const char* kInstantCollation = "quire_instant";
void register_instant_collation(sqlite3* db);

// The text is that of SQLite's date() and datetime(). A fraction of a second has six digits.
std::string date_text(Instant time);
std::string timestamp_text(Instant time);

// Returns an inclusive lower (`is_low`) or upper bound for searching times by `text`, which need
// not be a valid time. The start of the text that is spelt like a time gives the bound:
//
//   '2024-03'             is just before 2024-03-01 00:00:00
//   '2024-03-01T10:00'    lies somewhere in that day, if it is compared byte by byte
std::optional<std::string> bound_by_spelling(std::string_view text, bool is_low);

}  // namespace quire::sqlite
