// Loads a CSV file into a table. The folder read/ turns the file's bytes into cells, and guess/
// works out its layout and the type of each column.
#pragma once

#include "rm/session.h"
#include "transfer/csv/read/options.h"
#include "transfer/files.h"
#include "transfer/output.h"

namespace quire::transfer {

// Inserts a file's rows, first creating the table if it is missing. The caller rolls back if this
// throws.
//
// The file is read twice, a record at a time: once to learn what each column holds and how it is
// spelt, and once to load it. So no early row is misread for want of a later one.
void load_csv(rm::Session& session, const std::string& table, const InputFile& file,
              const CsvOptions& options, Output& output);

}  // namespace quire::transfer
