// What each command does inside its transaction.
#pragma once

#include "commands/results.h"
#include "commands/syntax.h"
#include "inspect/data_files.h"
#include "sql/prepared.h"

namespace quire {

// A ParsedCommand is what a Command points to.
struct detail::ParsedCommand {
  explicit ParsedCommand(std::string_view written);

  std::string text;
  commands::Syntax syntax;
  commands::Outline outline;
  bool needs_transaction = false;
  // If the work is SQL, `syntax` has only an empty statement, and this one keeps the plans.
  // It may have parameters in place of these literals.
  sql::PreparedPtr prepared;
  std::vector<OwnedDatum> literals;
};

namespace commands {

// Runs the command, all or nothing.
void execute(const detail::ParsedCommand& command, Results& results);

// The commands below are in inspection.cc.

// Without a table, this lists all of them, and the files that a course's program has made.
void list_stats(rm::Session& session, const rm::TableDefPtr& table, Results& results);
void list_page(const inspect::DataFile& file, std::uint64_t page, Results& results);
void write_tree(rm::Session& session, const inspect::DataFile& file, TreeForm form,
                Results& results);
void show_file(rm::Session& session, const InspectFile& command, Results& results);
void list_frames(rm::Session& session, Results& results);
void list_log(rm::Session& session, Results& results);
void list_recovery(rm::Session& session, Results& results);

}  // namespace commands
}  // namespace quire
