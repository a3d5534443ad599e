// What the fuzzers call. Any input may be refused with an Error; none may crash or hang, and each
// target throws std::logic_error if its own invariant breaks.
#pragma once

#include <string_view>

namespace quire::test {

// Statements, parsed and run on a small database.
void fuzz_statement(std::string_view input);
// A file of CSV or JSON. What loads must survive export and load.
void fuzz_csv(std::string_view input);
// A dump of SQLite's, or any other script for it. What is imported must pass `check`.
void fuzz_dump(std::string_view input);
// Edits to the pages of a small database, whose checksums are then made valid.
void fuzz_page(std::string_view input);
// Edits to the records of its log, likewise.
void fuzz_log(std::string_view input);

}  // namespace quire::test
