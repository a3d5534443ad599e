// The statements that act on the shell itself or on its connection. All others are a
// quire::Command.
#pragma once

#include <optional>
#include <string>

#include "cli/console.h"

namespace quire::cli {

struct Control {
  enum class Verb : std::uint8_t {
    Begin,
    BeginReadOnly,
    Commit,
    Rollback,
    CreateDatabase,
    DropDatabase,
    ShowDatabases,
    Use,
    Crash,
    Read,
    SetFormat,
    SetTimer,
    Help,
    History,
    Quit
  };

  Verb verb;
  std::string name = {};  // This names a database, a file or a topic of the help.
  Format format = Format::Table;
  bool is_on = false;
};

// Returns nothing if the statement is no Control. Throws for a command of sqlite3 or psql, and says
// what this shell has in its place.
std::optional<Control> parse_control(std::string_view text);

}  // namespace quire::cli
