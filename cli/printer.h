// Prints rows as they come, in the console's format.
#pragma once

#include "cli/console.h"
#include "quire.h"
#include "quire/command.h"

namespace quire::cli {

// A Cell is one value, as Row::to_text() gives it.
struct Cell {
  enum class Type : std::uint8_t { Null, Number, Bool, Text, Other };

  Type type;
  std::string_view text;
};

class Printer : Immovable {
 public:
  virtual ~Printer() = default;

  // The cells come row by row, and from left to right.
  virtual void add(std::size_t column, const Cell& cell) = 0;
  virtual void finish() {}
};

// A Header has the names of a result's columns, and for each the name of its table, or "".
struct Header {
  std::vector<std::string> names;
  std::vector<std::string> tables = {};
  bool may_be_cut = true;  // At a terminal, a table that is too wide is cut to fit.
};

std::unique_ptr<Printer> new_printer(Console& console, const Header& header);
// This one prints the format `table`, whatever the console's is.
std::unique_ptr<Printer> new_table_printer(Console& console, const Header& header);

// Runs a command, and prints its tables and its text. Returns how many rows it changed, if it says.
std::optional<std::uint64_t> run_and_print(const Command& command, const Snapshot& snapshot,
                                           Console& console);

}  // namespace quire::cli
