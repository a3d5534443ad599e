// What each statement does inside its transaction.
#pragma once

#include "cli/console.h"
#include "cli/language/statement.h"
#include "inspect/data_files.h"
#include "transfer/files.h"

namespace quire::cli {

// Runs a statement and prints its results. `text` is what the statement was parsed from.
void execute(Work& work, std::string_view text, rm::Session& session, Console& console);
void execute(Explain& explain, std::string_view text, rm::Session& session, Console& console);

// The commands below are in inspection.cc.

// Without a table, this lists all of them, and the files that a course's program has made.
void print_stats(rm::Session& session, const rm::TableDefPtr& table, Console& console);
void print_page(const inspect::DataFile& file, std::uint64_t page, Console& console);
void print_tree(rm::Session& session, const inspect::DataFile& file, TreeForm form,
                Console& console);
void print_file(rm::Session& session, const InspectFile& command, Console& console);
void print_frames(rm::Session& session, Console& console);
void print_log(rm::Session& session, Console& console);
void print_recovery(rm::Session& session, Console& console);
// Runs the script of `inspect steps`, rolls it back, and returns the web page.
std::string run_steps(rm::Session& session, const transfer::InputFile& script);

}  // namespace quire::cli
