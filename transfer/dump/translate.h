// Checks, defaults and indexes hold Quire's SQL. This writes such an expression so that SQLite or
// PostgreSQL means the same by it. That needs the expression's types, since a division of decimals,
// or a comparison of texts, is spelt differently in each.
#pragma once

#include "transfer/dump/dump.h"
#include "transfer/dump/sql_dialect.h"

namespace quire::transfer {

// Returns nothing if the target lacks something that the expression needs. For Quire itself, this
// returns the text as it is.
std::optional<std::string> translate(rm::Session& session, DumpTarget target,
                                     const DumpedTable& table, const rm::ExpressionSource& source);

}  // namespace quire::transfer
