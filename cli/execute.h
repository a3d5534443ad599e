// What each statement does inside its transaction.
#pragma once

#include "cli/console.h"
#include "cli/language/statement.h"
#include "transfer/files.h"

namespace quire::cli {

// Runs a statement and prints its results. `text` is what the statement was parsed from.
void execute(Work& work, std::string_view text, rm::Session& session, Console& console);
void execute(ExplainChanges& explain, std::string_view text, rm::Session& session,
             Console& console);

// The commands below are in inspection.cc.

void print_stats(rm::Session& session, std::span<const rm::TableDefPtr> tables, Console& console);
void print_page(rm::Table& table, std::uint64_t page, Console& console);
void print_tree(rm::Session& session, rm::Index& index, TreeForm form, Console& console);
// Runs the script of `inspect steps`, rolls it back, and returns the web page.
std::string run_steps(rm::Session& session, const transfer::InputFile& script);

}  // namespace quire::cli
