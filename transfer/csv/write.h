// Writes CSV, for `export`.
#pragma once

#include "rm/table.h"
#include "transfer/files.h"
#include "transfer/output.h"

namespace quire::transfer {

// Writes a file from which load_csv() gets the same rows into a table of the same columns. That
// holds for a new table too, unless the export or the load gives a notice.
void export_csv(rm::Table& table, OutputFile& file, bool for_spreadsheet, Output& output);

}  // namespace quire::transfer
