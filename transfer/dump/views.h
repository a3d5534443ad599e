// The statements that make a database's views again. A view's select is not translated: it stays in
// Quire's SQL, and only its names are spelt as the dump has them.
#pragma once

#include "transfer/dump/sql_dialect.h"

namespace quire::transfer {

// `tables` is empty for a dump that Quire will read, in which no name changes.
std::string view_statements(const rm::Catalog& catalog, std::span<const DumpedTable> tables);

}  // namespace quire::transfer
