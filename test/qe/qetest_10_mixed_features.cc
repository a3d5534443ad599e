// Random schemas that mix Quire's features, against SQLite. See mixed_model.h.
#include "test/qe/mixed_model.h"
#include "test/support/catch.h"
#include "test/support/shell.h"
#include "test/support/sqlite.h"

using namespace quire::test;

TEST_CASE_METHOD(TestShell, "keys, indexes, upserts, timestamps and wide decimals work together") {
  const int seed = GENERATE(range(0, setting("QUIRE_TRIALS", 20)));
  MixedModel model(static_cast<std::uint64_t>(seed));
  Sqlite oracle;
  oracle.run("pragma foreign_keys = on");
  run("begin");

  int refusals = 0;
  const auto change_both = [&](const MixedModel::Statement& statement) {
    const std::string own = run(statement.quire);
    const std::string expected = oracle.attempt(statement.oracle);
    CAPTURE(seed, statement.quire, own, expected);
    REQUIRE(own.empty() == expected.empty());
    if (!own.empty()) ++refusals;
  };
  std::size_t rows_read = 0;
  const auto ask_both = [&](const MixedModel::Statement& statement) {
    const std::string own = run(statement.quire);
    const std::string expected = oracle.run(statement.oracle);
    CAPTURE(seed, statement.quire, own);
    REQUIRE(MixedModel::as_oracle_has(own.substr(own.find('\n') + 1)) == expected);
    rows_read += lines_of(expected).size();
  };

  for (const MixedModel::Statement& statement : model.schema()) change_both(statement);
  // Some schemas keep their tables small, and need more steps to compare enough rows.
  for (int step = 0; step < 400 || (rows_read <= 1000 && step < 2000); ++step) {
    if (step % 20 == 0) change_both(model.index_change());
    change_both(step % 3 == 0 ? model.upsert() : model.change());
    ask_both(model.query());
    ask_both(MixedModel::all_rows(step % MixedModel::kTables));
  }
  CHECK(refusals > 20);
  CHECK(rows_read > 1000);
  CHECK(run("commit; check") == "ok\n");
}
