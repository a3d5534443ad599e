// Runs the statements that need no plan: create, drop and alter, and those for savepoints.
#pragma once

#include "sql/parser/statement.h"

namespace quire::sql {

// `notice`, if it is set, is told of any side effect that the user may not expect.
void run_without_plan(const Statement& statement, rm::Session& session,
                      const std::function<void(const std::string&)>& notice);

}  // namespace quire::sql
