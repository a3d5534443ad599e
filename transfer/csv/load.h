// Loads a CSV file into a table. The folder read/ turns the file's bytes into cells, and guess/
// works out its layout and the type of each column.
#pragma once

#include "transfer/load.h"

namespace quire::transfer {

// Does the work of load_file(), and adds each guess to `notices`.
std::uint64_t load_csv(rm::Session& session, const std::string& table, const InputFile& file,
                       const CsvOptions& options, std::vector<std::string>& notices);

}  // namespace quire::transfer
