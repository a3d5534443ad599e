// The operators that read tables: the access methods.
#pragma once

#include "qe/scan/key_ranges.h"
#include "qe/scan/search.h"

namespace quire::qe {

// A row's RID is a column like any other. It has this position in every table, and is an integer.
inline constexpr std::size_t kRidColumn = 0xFFFF;
inline Datum rid_as_value(Rid rid) { return Datum::of_integer(std::bit_cast<std::int64_t>(rid)); }
inline Rid rid_from(Datum value) { return std::bit_cast<Rid>(value.integer()); }

// A ScanTarget is a table, and those of its columns that are wanted. Only they are decoded.
struct ScanTarget {
  // Returns a target of all the columns, under the table's own name.
  static ScanTarget whole(rm::TableDefPtr table);

  std::vector<Output> outputs() const;
  // Returns the table's name, and its alias if it has one.
  std::string describe() const;

  rm::TableDefPtr table;
  std::string alias;
  Positions columns;
};

// Reads every page of the heap file. Each condition compares a column, given by its position in the
// table, with a constant or a parameter. It is tried on the stored record, before any decoding.
OperatorPtr table_scan(ScanTarget target, std::vector<Expr> conditions = {});

// Gives one row, which has the table's number of rows.
OperatorPtr row_count(ScanTarget target);

// An IndexSearch says which entries of an index to read.
struct IndexSearch {
  const rm::IndexDef* index = nullptr;
  // An entry must pass the tests of any one alternative. If there are several, their ranges are
  // sorted and merged first, so those must be few, and must not come from a "like" or a subquery.
  std::vector<KeyTests> alternatives = {{}};
  ix::Direction direction = ix::Direction::Forward;
};
std::string describe(const IndexSearch& search, Parameters parameters);

// Returns true if the index's keys have all those columns, so that a scan need not read the rows.
bool covers(const rm::TableDef& table, const rm::IndexDef& index, const Positions& columns);
// Gives rows in the order of the index.
SearchPtr index_scan(ScanTarget target, IndexSearch search, bool reads_only_keys = false);
// Makes a cursor of index_scan() start again, on this range of keys.
void seek(Cursor& index_scan, ix::KeyRange range);

// Gives the rows that any of several searches find, for an "or". Their RIDs are sorted first, so
// each row comes once, and in the order of the table. `tests` is empty, or has a test for each
// search. A row is then given only if it passes the test of a search that found it.
SearchPtr index_union(ScanTarget target, std::vector<IndexSearch> searches,
                      std::vector<Expr> tests);

}  // namespace quire::qe
