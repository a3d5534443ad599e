// A program loads, exports, dumps and imports, and runs the shell's other commands.
#include <algorithm>
#include <sstream>

#include "quire/command.h"
#include "quire/transfer.h"
#include "test/api/application.h"
#include "test/support/catch.h"

using namespace quire;
using namespace quire::test;

namespace {

struct Mover : Tracker {
  Mover() {
    tx.on_notice([this](std::string_view text) { notices.append(text) += '\n'; });
  }
  std::string file(const std::string& name, const std::string& content) const {
    write_file(directory / name, content);
    return directory / name;
  }

  TempDirectory directory;
  std::string notices;
};

}  // namespace

TEST_CASE_METHOD(Mover, "a load tells of its guesses and its progress") {
  std::uint64_t most_rows = 0;
  tx.on_progress(
      [&](std::string_view, std::uint64_t rows) { most_rows = std::max(most_rows, rows); });
  const std::string path = file("it's.csv", "zip;town\n" + repeated("01234;K\xF6ln\n", 20000));
  CHECK(load_table(tx, "my \"places\"", path, "types (zip text)") == 20000);
  CHECK(ask(R"(select distinct * from "my ""places""")") == "01234,Köln");
  CHECK_HAS(notices, "it's.csv: ");
  CHECK(most_rows > 10000);
}

TEST_CASE_METHOD(Mover, "a load that fails changes nothing, and says why") {
  const std::string path = file("users.csv", "id,name\n3,Eve\n4,Ada\n");
  try {
    load_table(tx, "users", path);
    FAIL("the load has succeeded");
  } catch (const Error& error) {
    CHECK(error.rule_name() == "users_name_key");
    CHECK_HAS(error.what(), "line 3");
  }
  CHECK_FAILS(Invalid, "in the options: ", load_table(tx, "users", path, "delimeter ';'"));
  CHECK_FAILS(Invalid, "in the options: ", load_table(tx, "u", path, "header; drop table tickets"));
  CHECK_FAILS(NotFound, "none.csv", load_table(tx, "users", directory / "none.csv"));
  CHECK(load_table(tx, "users", path, "on conflict do nothing") == 1);
}

TEST_CASE_METHOD(Mover, "an export and a dump come back as the same rows") {
  const std::string rows = ask("select * from tickets");
  export_table(tx, "tickets", directory / "t.json");
  CHECK(read_file(directory / "t.json").starts_with('['));
  load_table(tx, "copy", directory / "t.json");
  CHECK(ask("select * from copy") == rows);

  std::ostringstream own;
  std::ostringstream for_sqlite;
  dump(tx, own);
  dump(tx, for_sqlite, "users, tickets for sqlite");
  Database other = Database::in_memory();
  Transaction replay = other.write();
  replay.execute_script(own.str());
  CHECK(text_of_rows(replay.query("select * from tickets")) == rows);
  replay.rollback();
  replay = other.write();
  import_sqlite(replay, file("dump.sql", for_sqlite.str()));
  CHECK(text_of_rows(replay.query("select * from tickets")) == rows);
  CHECK(!replay.has_table("copy"));

  own.setstate(std::ios::badbit);
  CHECK_FAILS(Io, "stream", dump(tx, own));
}

TEST_CASE_METHOD(Mover, "a Command gives a program what the shell would print") {
  const Command change("delete from tickets where points > 2 returning id");
  CHECK(change.needs_transaction());
  Command::Result result = change.run(tx);
  CHECK(result.rows_changed == 2);
  CHECK(text_of_rows(std::move(result.tables.at(0))) == "1;3");
  tx.commit();

  const Snapshot snapshot = db.read();
  CHECK_FAILS(ReadOnly, "snapshot", change.run(snapshot));
  CHECK(Command("check").run(snapshot).text == "ok\n");
  result = Command("stats tickets").run(snapshot);
  CHECK(result.tables.at(0).begin()->get<int>("rows") == 1);
  CHECK(!result.rows_changed);

  CHECK_FAILS(Invalid, "line 1, column 7", Command("stats 'a' b"));
  CHECK_FAILS(Invalid, "begin", Command("begin"));
}

TEST_CASE_METHOD(Mover, "a Command's rows are not read past a change") {
  Command::Result result = Command("select * from tickets").run(tx);
  tx.execute("delete from tickets");
  CHECK_FAILS(Misuse, "was changed", result.tables.at(0).begin());
}

TEST_CASE("a program learns the size that its cache really has") {
  const TempDirectory directory;
  CHECK(Database(directory.path(), {.cache_size = 1}).cache_size() == 32 * 4096);
  CHECK(Database(directory.path(), {.cache_size = 1 << 20}).cache_size() == 1 << 20);
}
