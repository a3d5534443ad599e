// Writes JSON, for the shell's results and for `export`.
#pragma once

#include "rm/table.h"
#include "transfer/files.h"

namespace quire::transfer {

// A value that JSON has no type for, such as a date, a blob or NaN, is written as a string.
void append_json(std::string& out, Datum value);

// Writes an array of objects, or with `as_lines` just the objects. Each object is one line.
void export_json(rm::Table& table, OutputFile& file, bool as_lines);

}  // namespace quire::transfer
