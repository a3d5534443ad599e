// Data in and out: CSV, JSON, dumps, and SQLite's databases.
//
//   auto tx = db.write();
//   tx.on_notice([](std::string_view text) { std::clog << text << '\n'; });
//   quire::load_table(tx, "people", "people.csv", "delimiter ';' types (zip text)");
//   tx.commit();
//
// Each function does what the shell's command of that name does, and takes the same words as its
// options. What a load guesses, such as a column's type, is told in a notice, so a program should
// set Snapshot::on_notice(). Progress and cancellation work as they do for SQL.
//
// Link with: pkg-config --libs quire-transfer
#pragma once

#include <iosfwd>

#include "quire.h"

namespace quire {

// Loads a file of CSV or JSON, all or nothing, and creates the table if it is missing. Returns how
// many rows it has stored.
std::uint64_t load_table(Transaction& transaction, std::string_view table,
                         const std::filesystem::path& file, std::string_view options = "");

// Writes CSV, or JSON if the file's name or an option says so. The file appears only once it is
// whole.
void export_table(const Snapshot& snapshot, std::string_view table,
                  const std::filesystem::path& file, std::string_view options = "");

// Writes the database as SQL. The options may name tables, and a target: "people, orders for
// sqlite".
void dump(const Snapshot& snapshot, std::ostream& out, std::string_view options = "");

// Brings in an SQLite database or its dump, all or nothing. The one option is "without broken
// keys".
void import_sqlite(Transaction& transaction, const std::filesystem::path& file,
                   std::string_view options = "");

}  // namespace quire
