// Runs every sqllogictest script under QUIRE_DATA and QUIRE_SCRIPTS.
#include <fmt/core.h>

#include <cstdlib>
#include <filesystem>
#include <set>

#include "test/qe/logic.h"
#include "test/support/catch.h"

using namespace quire::test;

TEST_CASE("the runner tells right answers from wrong ones and from refusals") {
  const LogicOutcome outcome = run_logic_script(
      "statement ok\ncreate table t (a int, b float)\n\n"
      "statement ok\ninsert into t values (2, 0.5), (10, null)\n\n"
      "statement error\ninsert into t values ('x', 1)\n\n"
      "skipif other\nquery IR rowsort\nselect * from t\n----\n10\nNULL\n2\n0.500\n\n"
      "query I nosort\nselect a from t\n----\n2 values hashing to "
      "564736df50d545064ad684826e011c81\n\n"
      "onlyif other\nquery I nosort\nselect a div 2 from t\n----\n\n"
      "query I nosort\nselect max(a) from t\n----\n2\n\n"
      "query I nosort\nselect a / 0 from t\n----\nNULL\nNULL\n\n"
      "statement ok\ndrop table u\n");
  CHECK(outcome.queries == 4);
  CHECK(outcome.right == 2);
  REQUIRE(outcome.wrong.size() == 2);
  CHECK(outcome.wrong[0] == "select max(a) from t: 10");
  CHECK(outcome.refusals.at("division by zero") == 1);
}

TEST_CASE("every query of the public scripts gets the right answer") {
  const std::string variable = GENERATE("QUIRE_DATA", "QUIRE_SCRIPTS");
  const char* folder = std::getenv(variable.c_str());
  if (folder == nullptr) {
    skip_test(variable + " names no folder");
    return;
  }
  std::set<std::filesystem::path> scripts;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (entry.path().extension() == ".test") scripts.insert(entry.path());
  }
  for (const std::filesystem::path& script : scripts) {
    INFO(script);
    const LogicOutcome outcome = run_logic_script(read_file(script));
    CHECK(outcome.wrong == std::vector<std::string>());
    CHECK(outcome.right == outcome.queries);
    notice(fmt::format("{}: {} of {} right", script.filename().string(), outcome.right,
                       outcome.queries));
    for (const auto& [reason, count] : outcome.refusals)
      notice(fmt::format("  {} refused: {}", count, reason));
  }
}
