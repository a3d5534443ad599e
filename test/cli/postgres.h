// For the tests that load a dump into the server that QUIRE_POSTGRES names, in any way that psql
// takes.
#pragma once

#include <cstdlib>

#include "test/support/shell.h"

namespace quire::test {

inline bool has_postgres() {
  const bool has_server = std::getenv("QUIRE_POSTGRES") != nullptr;
  if (!has_server) skip_test("QUIRE_POSTGRES names no server");
  return has_server;
}

// Returns what a script prints, errors included. Test programs run side by side, so each needs
// its own schema.
inline std::string psql(const std::string& script, const std::string& schema = "quire_test") {
  const Outcome outcome =
      run_program({"psql", "-qXAtF,", "-v", "ON_ERROR_STOP=1", std::getenv("QUIRE_POSTGRES")},
                  "set search_path = " + schema + ";\n" + script);
  return outcome.out + (outcome.status == 0 ? "" : outcome.err);
}

}  // namespace quire::test
