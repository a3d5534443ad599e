// Runs the statements that need no plan: create, drop and alter, and those for savepoints.
#pragma once

#include "sql/parser/statement.h"

namespace quire::sql {

void run_without_plan(const Statement& statement, rm::Session& session);

}  // namespace quire::sql
