// Brings in a whole SQLite database. It takes three steps:
//
//   1. Read the schema and all rows, to learn which type each column needs (column_types.h).
//   2. Create the tables, and read the rows again to insert them.
//   3. Build the indexes, add the rules, and make the views (rules.h).
#pragma once

#include "rm/session.h"
#include "transfer/files.h"

namespace quire::transfer {

// SQLite lets rows break a foreign key. A BrokenKeys says what becomes of the import then.
enum class BrokenKeys : std::uint8_t { Refuse, LeaveOut };

// The file is a database, a dump, or any other script for SQLite. The caller rolls back if this
// throws.
void import_sqlite(rm::Session& session, const InputFile& file, BrokenKeys broken_keys,
                   Output& output);

}  // namespace quire::transfer
