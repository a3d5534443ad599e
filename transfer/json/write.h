// Writes JSON, for `export`.
#pragma once

#include "rm/table.h"
#include "transfer/files.h"

namespace quire::transfer {

// Writes an array of objects, or with `as_lines` just the objects. Each object is one line.
void export_json(rm::Table& table, OutputFile& file, bool as_lines);

}  // namespace quire::transfer
