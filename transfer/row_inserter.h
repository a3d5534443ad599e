// The last step of a load, whatever the file's format: its rows go into the table as one statement.
#pragma once

#include "base/fail.h"
#include "rm/session.h"
#include "transfer/csv/read/options.h"

namespace quire::transfer {

class RowInserter : Immovable {
 public:
  RowInserter(rm::Table& table, OnConflict on_conflict)
      : table_(table),
        on_conflict_(on_conflict),
        statement_(on_conflict == OnConflict::Replace),
        in_order_(table.heap()) {}

  // `given` lists the columns that the file has. The others must hold the table's default_row().
  void insert(std::span<Datum> row, std::span<const std::size_t> given);
  // Runs the checks that have waited, and tells how many rows were in conflict. Returns how many
  // were stored.
  std::uint64_t finish(std::vector<std::string>& notices);

 private:
  bool overwrite(Datums row);

  rm::Table& table_;
  OnConflict on_conflict_;
  rm::EndOfStatementChecks statement_;
  rbf::HeapFile::InOrder in_order_;
  std::uint64_t rows_ = 0;
  std::uint64_t conflicts_ = 0;
};

// Runs `action`, and puts the place in the file before any error that its data has caused.
template <class Action>
void at_line(const std::string& file, std::uint64_t line, const Action& action) {
  try {
    action();
  } catch (const Error& error) {
    if (error.code() == ErrorCode::Io || error.code() == ErrorCode::Cancelled) throw;
    throw reworded(error, fmt::format("{} line {}: {}", file, line, error.what()));
  }
}

}  // namespace quire::transfer
