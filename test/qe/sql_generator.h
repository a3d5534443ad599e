// Random statements that mean the same to Quire and to SQLite, on two tables t and u with the
// columns (id, a, b, d, s, r, e): three integers, a float, text, a real and a double.
//
// The two differ by design on dividing by zero, on mixing text with numbers, and in how they print
// bools, so no statement does those. A division by a column has a guard before it. Floats are
// quarters, whose sums are exact in any order. SQLite has no real, so r and e have tenths, which
// are never computed with. Rounding them to a real keeps their order and how they print.
#pragma once

#include "test/support/helpers.h"

namespace quire::test {

class SqlGenerator {
 public:
  struct Statement {
    std::string text;
    bool is_ordered = false;  // The order leaves no choice.
  };

  // If the tables are to be large, they are joined only by keys, so that results stay small.
  explicit SqlGenerator(std::uint64_t seed, bool has_large_tables = false)
      : random_(seed), has_large_tables_(has_large_tables) {}

  // These are statements that make the two tables, and indexes that Quire may have on them.
  static std::vector<std::string> tables();
  static std::vector<std::string> indexes();

  Statement next();
  std::string insert(int rows = 1);

 private:
  using Words = std::initializer_list<const char*>;

  static std::string with_each(std::string text, char mark, const std::string& replacement);
  // One of the forms, with each {word} in it replaced by something of that sort.
  std::string any(Words forms, int depth = 0);
  std::string make(std::string_view sort, int depth);
  std::string literal(std::string_view sort);
  std::string value(std::string_view sort, int depth);
  std::string test(int depth);
  std::string subquery(const char* item, int depth);
  std::string source();
  std::string link(const std::string& other);
  std::string join();
  Statement change();
  Statement plain(const std::string& from);
  Statement grouped(const std::string& from);
  std::string from_and_where();

  // sql_generator_nested.cc has these, which put selects together.
  std::string correlation(const std::string& alias, const std::vector<std::string>& outer);
  std::string nested_test(int depth);
  std::string compound(const char* items);
  std::string window();
  Statement windowed(const std::string& from);
  Statement with_tables();
  Statement joined_change();

  Random random_;
  bool has_large_tables_;
  std::vector<std::string> tables_;  // Those in reach.
  std::string named_table_;          // This table of "with", or view, may be read too.
  bool is_in_change_ = false;
  int aliases_ = 0;
  int last_id_ = 0;
};

}  // namespace quire::test
