// Defines the functions of <quire/transfer.h>. Each spells out its command, and runs that.
#include "quire/transfer.h"

#include <iostream>

#include "base/fail.h"
#include "base/text.h"
#include "commands/outline.h"

namespace quire {
namespace {

// To a program, "-" is a file like any other.
std::string file_name(const std::filesystem::path& file) {
  return enquote(file == "-" ? "./-" : file.string(), '\'');
}

// A place in the command would mean nothing to the caller, who did not write that.
Command::Result run_spelt_out(const Snapshot& snapshot, const std::string& start,
                              std::string_view options, std::ostream& out = std::cout) {
  const auto write = [&](std::string_view text) {
    if (!(out << text)) fail(ErrorCode::Io, "cannot write to the stream");
  };
  try {
    return Command(fmt::format("{} {}", start, options)).run(snapshot, write);
  } catch (const Error& error) {
    if (!error.position()) throw;
    throw reworded(error,
                   fmt::format("{}{}", error.position() > start.size() ? "in the options: " : "",
                               commands::cause_of(error)));
  }
}

}  // namespace

std::uint64_t load_table(Transaction& transaction, std::string_view table,
                         const std::filesystem::path& file, std::string_view options) {
  return run_spelt_out(transaction, "load " + enquote(table, '"') + ' ' + file_name(file), options)
      .rows_changed.value_or(0);
}

void export_table(const Snapshot& snapshot, std::string_view table,
                  const std::filesystem::path& file, std::string_view options) {
  run_spelt_out(snapshot, "export " + enquote(table, '"') + ' ' + file_name(file), options);
}

void dump(const Snapshot& snapshot, std::ostream& out, std::string_view options) {
  run_spelt_out(snapshot, "dump", options, out);
  if (!out.flush()) fail(ErrorCode::Io, "cannot write to the stream");
}

void import_sqlite(Transaction& transaction, const std::filesystem::path& file,
                   std::string_view options) {
  run_spelt_out(transaction, "import sqlite " + file_name(file), options);
}

}  // namespace quire
