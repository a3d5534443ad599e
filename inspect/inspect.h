// The commands that show what is inside the files.
#pragma once

#include "rm/session.h"
#include "transfer/files.h"

namespace quire::cli {

void print_stats(rm::Session& session, std::span<const rm::TableDefPtr> tables, Console& console);
void print_page(rm::Table& table, std::uint64_t page, Console& console);
void print_tree(rm::Session& session, rm::Index& index, bool as_dot, Console& console);
// One HTML file that needs nothing else.
void write_report(rm::Session& session, OutputFile& file);
// Another, that shows a script at work a statement at a time. The script's changes are rolled back.
void write_steps(rm::Session& session, const InputFile& script, OutputFile& file);

}  // namespace quire::cli
