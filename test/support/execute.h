// Runs SQL in a session, below the public interface.
#pragma once

#include "sql/execution.h"
#include "sql/parser/parser.h"

namespace quire::test {

inline sql::PreparedPtr prepare(std::string_view text) {
  return std::make_shared<sql::PreparedStatement>(text, sql::parse(text));
}

// Returns the statement after starting it.
inline std::unique_ptr<sql::Execution> execute(rm::Session& session, std::string_view text,
                                               Datums parameters = {}) {
  auto execution = std::make_unique<sql::Execution>(session, prepare(text));
  execution->start(parameters);
  return execution;
}

}  // namespace quire::test
