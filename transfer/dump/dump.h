// A logical backup: the whole database as SQL statements that rebuild it.
#pragma once

#include "rm/session.h"
#include "transfer/output.h"

namespace quire::transfer {

// The database that is to run the statements.
enum class DumpTarget : std::uint8_t { Quire, Sqlite, Postgres };

// Writes the statements to `output`, with a notice of each thing that the target cannot hold as is.
// With no `tables` it dumps them all, and the views.
void dump(rm::Session& session, DumpTarget target, std::span<const rm::TableDefPtr> tables,
          Output& output);

}  // namespace quire::transfer
