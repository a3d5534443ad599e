// The compiler for the SQL that a table's definition holds: its checks, its computed defaults, and
// the keys and the `where` of its indexes. rm/rules/row_expression.h says why it is handed down.
#pragma once

#include "qe/expr/expression.h"
#include "rm/rules/row_expression.h"

namespace quire::sql {

const rm::ExpressionCompiler& expression_compiler();

// Returns the bound expression, for a translation into the SQL of another database. Its columns are
// positions in the table, and it reads the clock by calling now(). Returns nothing in the rare
// case that binding has turned the current time into a constant, which a dump must not keep.
std::optional<qe::Expr> bind_to_translate(rm::Session& session, const rm::TableDef& table,
                                          const rm::ExpressionSource& source);

}  // namespace quire::sql
