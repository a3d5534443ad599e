// Random schemas that mix Quire's features, through the extension and on native tables. See
// test/qe/mixed_model.h.
#include "test/qe/mixed_model.h"
#include "test/sqlite/attached.h"

using namespace quire;
using namespace quire::test;

namespace {

struct BothWays : Attached {
  BothWays() { oracle.run("pragma foreign_keys = on"); }

  // Quire's own connection changes the schema and upserts, behind the extension's back.
  void change_directly(const MixedModel::Statement& statement) {
    const std::string refusal =
        complaint(ErrorCode::Constraint, "", [&] { own({statement.quire}); });
    const std::string expected = oracle.attempt(statement.oracle);
    CAPTURE(statement.quire, refusal, expected);
    REQUIRE(refusal.empty() == !expected.empty());
  }

  // The extension judges foreign keys row by row, so it may refuse more than SQLite does.
  void change(const MixedModel::Statement& statement) {
    const std::string own = sql(statement.quire);
    const bool is_ignoring = contains(statement.quire, "or ignore");
    if (own.starts_with("787: ") || (is_ignoring && contains(own, "the foreign key")) ||
        contains(own, "SQLite would round"))
      return;
    const std::string expected = oracle.attempt(statement.oracle);
    CAPTURE(statement.quire, own, expected);
    REQUIRE(own.empty() == expected.empty());
    if (own.empty()) ++changes;
  }

  void ask(const MixedModel::Statement& statement) {
    const std::string own = sql(statement.quire);
    if (contains(own, "SQLite would round")) return;
    CAPTURE(statement.quire, own);
    REQUIRE(MixedModel::as_oracle_has(own) == oracle.run(statement.oracle));
    ++answers;
  }

  Sqlite oracle;
  int changes = 0;
  int answers = 0;
};

}  // namespace

TEST_CASE_METHOD(BothWays, "the extension answers as native tables do, or refuses") {
  const int seed = GENERATE(range(0, setting("QUIRE_TRIALS", 8)));
  CAPTURE(seed);
  MixedModel model(static_cast<std::uint64_t>(seed));
  for (const MixedModel::Statement& statement : model.schema()) change_directly(statement);
  attach();
  constexpr int kSteps = 400;
  for (int step = 0; step < kSteps; ++step) {
    if (step % 40 == 0) change_directly(model.index_change());
    if (step % 4 == 0) change_directly(model.upsert());
    change(model.change());
    ask(model.query());
    ask(MixedModel::all_rows(step % MixedModel::kTables, R"("m as text")"));
  }
  CHECK(changes > kSteps / 8);
  CHECK(answers > kSteps + (kSteps / 3));
  CHECK(db.check().empty());
}
