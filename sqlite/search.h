// From SQLite's comparisons to Quire's.
//
// SQLite tests the rows again. So a search may find too many rows, and must never find too few,
// whatever affinity SQLite applies to a value that it has passed on as it was.
#pragma once

#include "sqlite/row_values.h"
#include "sqlite/virtual_table.h"

namespace quire::sqlite {

struct Search {
  // There is a value for each test. One that is null is not known yet.
  Search(const Definition& table, const Plan& plan, std::span<sqlite3_value* const> values,
         bool scans);

  // The range of the plan's index. With a list, that of one of its values.
  Key low(std::size_t item = 0) const { return key(item, low_bound); }
  Key high(std::size_t item = 0) const { return key(item, high_bound); }

  bool finds_nothing = false;
  std::vector<Value> prefix;  // It may be shorter than the plan's.
  std::optional<std::size_t> list_at;
  std::vector<std::string> list;
  std::optional<Value> low_bound;
  std::optional<Value> high_bound;
  RangeOptions options;
  std::vector<Where> tests;  // For a scan.
  std::vector<NumberForText> numbers_for_text;

 private:
  Key key(std::size_t item, const std::optional<Value>& bound) const;
  void add_equality(const Column& column, Cell cell);
  void add_bound(const Column& column, Plan::Test test, Cell cell, bool has_no_affinity);
  void add_list(sqlite3_value* values);

  bool scans_;
};

template <class Action>
void ignoring(ErrorCode code, const Action& action) {
  try {
    action();
  } catch (const Error& error) {
    if (error.code() != code) throw;
  }
}

constexpr bool is_equality(int op) {
  return op == SQLITE_INDEX_CONSTRAINT_EQ || op == SQLITE_INDEX_CONSTRAINT_IS ||
         op == SQLITE_INDEX_CONSTRAINT_ISNULL;
}
constexpr bool is_low_bound(int op) {
  return op == SQLITE_INDEX_CONSTRAINT_GT || op == SQLITE_INDEX_CONSTRAINT_GE;
}
constexpr bool is_high_bound(int op) {
  return op == SQLITE_INDEX_CONSTRAINT_LT || op == SQLITE_INDEX_CONSTRAINT_LE;
}

}  // namespace quire::sqlite
