// Loads a JSON file into a table. Each object is a row, and each key a column.
#pragma once

#include "transfer/load.h"

namespace quire::transfer {

// Returns true if the file starts as an array of objects or as an object does. If its name says
// that it is JSON, it may also be empty, or start with any [ or {.
bool starts_as_json(const InputFile& file, bool is_named_so);

// Does the work of load_file(), and adds each guess to `notices`.
std::uint64_t load_json(rm::Session& session, const std::string& table, const InputFile& file,
                        const CsvOptions& options, std::vector<std::string>& notices);

}  // namespace quire::transfer
