// The definitions of all tables and indexes, without their rows, as JSON and back. docs/shell.md
// has the format.
#pragma once

#include "rm/session.h"
#include "transfer/files.h"

namespace quire::transfer {

void export_catalog(const rm::Catalog& catalog, OutputFile& file);
// Creates each table that the file defines. The caller must roll back if this throws.
void import_catalog(rm::Session& session, const InputFile& file);

}  // namespace quire::transfer
