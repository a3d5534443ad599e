// Random schemas and statements that mix foreign keys, checks, indexes, upserts, timestamps and
// wide decimals, with SQLite's own tables as the oracle.
//
// SQLite has no exact decimals and no timestamps. So each type has a list of values in order, and
// the oracle stores a value's place in that list. Quire gets one of the value's spellings.
#pragma once

#include "test/support/helpers.h"

namespace quire::test {

class MixedModel {
 public:
  static constexpr int kTables = 3;

  struct Statement {
    std::string quire;
    std::string oracle;
  };

  explicit MixedModel(std::uint64_t seed) : random_(seed) {}

  // These are for Quire's own SQL.
  std::vector<Statement> schema();
  Statement index_change();
  Statement upsert();
  // These are SQLite's SQL too.
  Statement change();
  Statement query();
  // `decimal` is the expression that reads the column m.
  static Statement all_rows(int table, const std::string& decimal = "m");

  // Turns rows of CSV from Quire into those that the oracle should have.
  static std::string as_oracle_has(const std::string& rows);

 private:
  // In a statement's text, {@3} is the timestamp at place 3 and {$3} the decimal.
  Statement spelt(const std::string& text);
  std::string one_of(const std::vector<std::string>& items) { return *random_.pick(items); }
  std::string table();
  std::string column();
  std::string value_for(const std::string& column);
  std::string rows();
  std::string condition();

  Random random_;
  std::map<std::string, std::string> referred_;  // For "t0.r", the column that it refers to.
  std::string table_;                            // That of the statement at hand.
};

}  // namespace quire::test
