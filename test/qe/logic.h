// Runs a script in the format of SQLite's sqllogictest corpus.
//
// A record is "statement ok|error" and SQL, or "query TYPES SORT", SQL, "----" and the values: one
// to a line, or their count and the MD5 of those lines. A record marked "onlyif" is for other
// engines.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace quire::test {

struct LogicOutcome {
  std::size_t queries = 0;
  std::size_t right = 0;
  // Queries with another answer, and statements with another outcome.
  std::vector<std::string> wrong;
  std::map<std::string, std::size_t> refusals;  // By the error, less its names and numbers.
};

LogicOutcome run_logic_script(const std::string& script);

}  // namespace quire::test
