// Opens a copy of each database under test/fixtures. Those are never rewritten.
#include <fmt/core.h>

#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

std::string expected_notes() {
  std::string rows = "id,body,stars\n";
  for (int id = 1; id <= 500; ++id) {
    rows += id == 7 ? fmt::format("7,{},5\n", repeated("f", 900))
                    : fmt::format("{},{},\n", id, repeated("n", 20));
  }
  return rows;
}

}  // namespace

TEST_CASE("a database of any released format opens whole, whether it was closed or crashed") {
  const std::string format = GENERATE("format-1");
  const std::string state = GENERATE("closed", "crashed");
  CAPTURE(format, state);
  const TempDirectory directory;
  const std::string db = directory / "db";
  copy_directory(fmt::format("{}/test/fixtures/{}/{}", QUIRE_SOURCE_DIR, format, state), db);
  const auto run = [&](const std::string& statement) {
    const Outcome outcome = run_quire({"--format", "csv", db, statement});
    return outcome.status == 0 ? outcome.out : outcome.err;
  };

  CHECK(run("check") == "ok\n");
  CHECK(run("select * from kinds") ==
        "i,b,r,d,yes,day,c,v,t,bytes\n"
        "-2147483648,9223372036854775807,6.4,-0.1,true,2024-02-29,né,\"\",it's,\\x00ff\n"
        "0,,,,,,,,,\n");
  CHECK(run("select * from points") == "x,y\n2,\n3,1.5\n");
  CHECK(run("select * from notes") == expected_notes());
  CHECK(run("select * from files") == "name,content\nbig," + repeated("b", 40000) + "\n");
  CHECK(run("select id from notes where body < 'g'") == "id\n7\n");
  CHECK_HAS(run("explain select id from notes where body < 'g'"), "by_body");

  CHECK_HAS(run("insert into notes values (500, 'again', 1)"), "notes_pkey");
  CHECK(run("insert into notes values (501, 'new', 1); delete from files; check") == "ok\n");
}
