// An Operand is one input of a join or a sort: a table, or the rows of the operator below.
//
// A formula needs two numbers for each operand. One is the cost of reading it, which for a table is
// its pages, M, and for another operator's rows is nothing. The other is the pages that its rows
// fill. That is M again, or M' if a filter lets only some of a table's rows pass.
#pragma once

#include "inspect/costs/cost_sheet.h"
#include "inspect/costs/paged_rows.h"
#include "qe/hash/batch_keys.h"
#include "qe/operator.h"

namespace quire::inspect {

// A Source is what is known of an operand before the query runs.
struct Source {
  qe::OperatorPtr rows;
  std::string name;
  RowSize row_size;
  std::optional<std::uint64_t> table_pages;  // Only a table has these two.
  std::uint64_t table_rows = 0;
  double expected_pages = 0;  // Its rows are estimated to fill this many pages.
};

class Operand : Immovable {
 public:
  // `letter` is its symbol in the formula.
  Operand(const Source& source, std::string letter) : source_(source), letter_(std::move(letter)) {}
  // These give it the cursor of its source. Its rows get sort keys, or else keys to join by.
  void open(qe::Run& run, qe::Cursor& cursor, std::span<const qe::SortKey> keys);
  void open(qe::Run& run, qe::Cursor& cursor, std::span<const qe::Expr> keys);

  const Source& source() const { return source_; }
  bool is_table() const { return source_.table_pages.has_value(); }
  Rows scan();

  // The functions below serve the formula, once the query has run.

  void define_table(CostSheet& sheet) const;
  void define_symbols(CostSheet& sheet) const;
  // These give the cost of reading a table once.
  const std::string& table_symbol() const { return letter_; }
  std::uint64_t table_pages() const { return source_.table_pages.value_or(0); }
  // Adds that cost to the formula, if the operand is a table.
  void add_reading(CostSheet& sheet) const;
  // These give the pages that its rows fill.
  std::string size_symbol() const {
    return is_table() && !is_whole_table() ? letter_ + "'" : letter_;
  }
  std::uint64_t pages() const;
  bool is_whole_table() const { return is_table() && pages() == table_pages(); }
  // Adds a reason if scanning the table took more page reads than the table has pages.
  void explain_reads(CostSheet& sheet, std::uint64_t page_reads) const;

  // An operator that reads the source by itself says so with this.
  void count_scan() { ++scans_; }

 private:
  const qe::Batch* next_batch(qe::Selection& keyed);

  const Source& source_;
  std::string letter_;
  qe::Cursor* cursor_ = nullptr;
  std::optional<qe::BatchKeys> keys_;
  bool has_sort_keys_ = false;
  std::uint64_t scans_ = 0;
  std::uint64_t whole_scans_ = 0;
  std::uint64_t rows_ = 0;  // This is the most that any scan has given.
};

}  // namespace quire::inspect
