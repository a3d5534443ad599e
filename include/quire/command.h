// The shell's language, for programs. The shell itself runs each statement through this class.
//
//   auto snapshot = db.read();
//   quire::Command::Result stats = quire::Command("stats").run(snapshot);
//   for (const quire::Row& row : stats.tables[0]) ...
//
// Link with: pkg-config --libs quire-transfer
#pragma once

#include "quire.h"

namespace quire {
namespace detail {

struct ParsedCommand;

}  // namespace detail

// A Command is one statement: SQL, one in the course's command language, or a command such as
// stats, describe, vacuum, inspect or load. It has no parameters, and cannot call the program's own
// functions. What acts on the shell itself, such as begin, use or read, is no Command.
//
// Threads may share it, and it can run on any database, any number of times.
class Command {
 public:
  struct Result {
    // Most commands give one table or none. Read a select's rows before the next change.
    std::vector<Rows> tables;
    // This is what the command prints that is no table, such as a dump, unless run() was given
    // `print`.
    std::string text;
    // An insert, an update, a delete or a load sets this.
    std::optional<std::uint64_t> rows_changed;
  };

  // Checks the syntax.
  explicit Command(std::string_view text);

  // Returns true if run() must be given a Transaction, and not just a Snapshot.
  bool needs_transaction() const;
  // A command that fails changes nothing, and the transaction goes on. Its notices and its progress
  // go to the snapshot's handlers. `print` gets the text in pieces, as it is made.
  Result run(const Snapshot& snapshot,
             const std::function<void(std::string_view)>& print = {}) const;

 private:
  friend struct detail::Access;
  std::shared_ptr<const detail::ParsedCommand> parsed_;
};

}  // namespace quire
