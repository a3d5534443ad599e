// Random statements, run in Quire with and without indexes, and in SQLite.

#include <sqlite3.h>

#include <algorithm>
#include <optional>

#include "test/qe/sql_generator.h"
#include "test/support/catch.h"
#include "test/support/shell.h"
#include "test/support/sqlite.h"

using namespace quire::test;

namespace {

// The two engines give zero different signs in places, and those are equal numbers.
std::vector<std::string> rows_in(const std::string& csv, std::size_t header_lines,
                                 bool keep_order) {
  std::vector<std::string> rows = lines_of(csv);
  if (!csv.starts_with("error"))
    rows.erase(rows.begin(),
               rows.begin() + static_cast<std::ptrdiff_t>(std::min(header_lines, rows.size())));
  for (std::string& row : rows) {
    row.insert(0, 1, ',') += ',';
    for (std::size_t at = 0; (at = row.find(",-0,")) != std::string::npos;) row.erase(at + 1, 1);
  }
  if (!keep_order) std::ranges::sort(rows);
  return rows;
}

// Returns nothing for a select that SQLite cannot finish in a hundred million steps. It plans a few
// as loops over all pairs of rows, and takes twenty seconds for one.
std::optional<std::string> ask(Sqlite& oracle, const std::string& statement) {
  if (!statement.starts_with("select")) return oracle.run(statement);
  sqlite3_progress_handler(
      oracle.handle(), 100'000'000, [](void* /*unused*/) { return 1; }, nullptr);
  std::string answer = oracle.attempt(statement);
  sqlite3_progress_handler(oracle.handle(), 0, nullptr, nullptr);
  if (answer == std::to_string(SQLITE_INTERRUPT) + ": interrupted") return std::nullopt;
  return answer;
}

}  // namespace

TEST_CASE("thousands of random statements give what SQLite gives, with and without indexes") {
  const int seed = GENERATE(range(0, setting("QUIRE_TRIALS", 12)));
  CAPTURE(seed);
  // Only large tables fill several batches, and make lookups and adaptive joins worth planning.
  const bool has_large_tables = seed % 6 == 1;
  SqlGenerator generator(static_cast<std::uint64_t>(seed), has_large_tables);
  Sqlite oracle;
  TestShell plain;
  TestShell indexed;
  plain.run("begin");
  indexed.run("begin");
  int unanswered = 0;
  const auto run_everywhere = [&](const SqlGenerator::Statement& statement) {
    INFO(statement.text);
    const std::vector<std::string> rows =
        rows_in(plain.run(statement.text), 1, statement.is_ordered);
    if (const std::optional<std::string> expected = ask(oracle, statement.text)) {
      REQUIRE(rows == rows_in(*expected, 0, statement.is_ordered));
    } else {
      REQUIRE(++unanswered < 5);
    }
    REQUIRE(rows_in(indexed.run(statement.text), 1, statement.is_ordered) == rows);
  };
  for (const std::string& table : SqlGenerator::tables()) run_everywhere({table});
  for (const std::string& index : SqlGenerator::indexes()) REQUIRE(indexed.run(index) == "");
  if (has_large_tables) oracle.run("create index t0 on t (id); create index u0 on u (id)");
  for (int i = 0; i < (seed % 3 == 0 ? 160 : 30); ++i)
    run_everywhere({generator.insert(has_large_tables ? 150 : 1)});
  for (int i = 0; i < (has_large_tables ? 250 : 500); ++i) run_everywhere(generator.next());
  run_everywhere({"select * from t"});
  run_everywhere({"select * from u"});
  CHECK(indexed.run("check") == "ok\n");
}
