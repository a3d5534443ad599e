// What the shell must know of a Command beyond <quire/command.h>, and an application need not. Like
// grammar.h and directories.h, this header includes nothing of the engine.
#pragma once

#include "inspect/script.h"
#include "quire/command.h"

namespace quire::commands {

// A Need is what a command needs of a directory that may have no database yet.
enum class Need : std::uint8_t {
  Nothing,           // The command only reads, so an empty database in memory will do.
  ExistingDatabase,  // The command checks, saves or changes what exists.
  AnyDatabase,       // The command creates the database if it is missing.
};

// An Outline is a summary of a command, from which the shell learns how to run and print it.
struct Outline {
  // The shell treats these kinds of command in ways of their own.
  enum class Kind : std::uint8_t {
    Other,
    Savepoint,
    Returning,  // This is a change that gives rows.
    Explain,
    Check,
    Backup,
    WholeDump,
    DropCatalog,
    InspectFile,
    InspectSteps
  };

  Kind kind = Kind::Other;
  Need need = Need::Nothing;
  bool can_be_undone = true;  // If it is rolled back, it leaves no trace, such as a file.
  std::string input = {};     // This is the file that it reads, if it reads one.
};

const Outline& outline_of(const Command& command);

// Returns an error's message without the line and the column that start it.
std::string_view cause_of(const Error& error);
// Returns for each column of a result the table that it came from, or "".
std::vector<std::string> tables_of(const Rows& rows);

// Does the work of `inspect steps`. Command::run() cannot, since the steps print as the shell does.
void run_steps(const Command& command, const Snapshot& transaction, const inspect::Script& script,
               const std::function<void(std::string_view)>& writer);

}  // namespace quire::commands
