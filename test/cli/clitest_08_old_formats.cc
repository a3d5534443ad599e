// Opens a copy of each database under test/fixtures. Those are never rewritten.
#include <fmt/core.h>

#include "test/support/catch.h"
#include "test/support/shell.h"
#include "test/support/statements.h"
#include "test/support/workload.h"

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

struct Fixture {
  Fixture(const std::string& format, const std::string& state) {
    copy_directory(fmt::format("{}/test/fixtures/{}/{}", QUIRE_SOURCE_DIR, format, state), db);
  }
  std::string run(const std::string& statement, const std::string& flag = "--timeout=5") const {
    const Outcome outcome = run_quire({flag, "--format", "csv", db, statement});
    return outcome.status == 0 ? outcome.out : outcome.err;
  }
  Files files() const { return read_directory(db); }

  TempDirectory directory;
  std::string db = directory / "db";
};

int version_in(const Files& files) { return files.at("Tables").at(8); }

}  // namespace

TEST_CASE("a database of any released format opens whole, whether it was closed or crashed") {
  const std::string format = GENERATE("format-1", "format-2", "format-3");
  const std::string state = GENERATE("closed", "crashed");
  CAPTURE(format, state);
  const Fixture fixture(format, state);
  const auto run = [&](const std::string& statement) { return fixture.run(statement); };

  const Files before = fixture.files();
  CHECK(fixture.run("check; select count(*) n from notes", "--read-only") == "ok\nn\n500\n");
  CHECK(fixture.files() == before);

  CHECK(run("check") == "ok\n");
  CHECK(run("select * from kinds") ==
        "i,b,r,d,yes,day,c,v,t,bytes\n"
        "-2147483648,9223372036854775807,6.4,-0.1,true,2024-02-29,né,\"\",it's,\\x00ff\n"
        "0,,,,,,,,,\n");
  CHECK(run("select * from points") == "x,y\n2,\n3,1.5\n");
  CHECK(run("select * from notes") == expected_notes());
  CHECK(run("select * from files where name = 'big'") ==
        "name,content\nbig," + repeated("b", 40000) + "\n");
  CHECK(run("select id from notes where body < 'g'") == "id\n7\n");
  CHECK_HAS(run("explain select id from notes where body < 'g'"), "by_body");

  CHECK_HAS(run("insert into notes values (500, 'again', 1)"), "notes_pkey");
  CHECK(run("insert into notes values (501, 'new', 1); delete from files; check") == "ok\n");
}

TEST_CASE("format 2 has its times, decimals, ids, defaults and foreign keys") {
  const Fixture fixture("format-2", GENERATE("closed", "crashed"));
  CHECK(fixture.run("select * from orders order by placed") ==
        "customer,total,placed\n1,-1234567890123456.78,1969-12-31 23:59:59.5\n2,0.05,2024-02-29 "
        "14:05:00\n");
  CHECK(fixture.run("insert into customers default values; select * from customers") ==
        "id,name,credit\n1,Ada,12.50\n2,Grace,12.50\n4,unknown,12.50\n");
  CHECK(fixture.run("delete from customers where id = 1; select customer from orders") ==
        "customer\n2\n");
  CHECK(fixture.run("select content from files where name > 'w'") ==
        "content\n" + repeated("h", 5000) + '\n');
  CHECK(version_in(fixture.files()) == 2);
}

TEST_CASE("format 3 has its views, checks, collations, actions and kinds of index") {
  const Fixture fixture("format-3", GENERATE("closed", "crashed"));
  CHECK(fixture.run("select * from popular order by name") == "name\nb\nStraße\n");
  CHECK(fixture.run("select uses from tags where name = 'STRASSE'") == "uses\n42\n");
  CHECK_HAS(fixture.run("update tags set uses = -1"), "tags_uses_check");
  CHECK_HAS(
      fixture.run(fmt::format("insert into tags values ('c', 1, '{}b')", repeated("u", 2000))),
      "duplicate key");
  const std::string ranked = "select note from tagged where rank = 1 order by lower(note) desc";
  CHECK(fixture.run(ranked) == "note\nB\na\n");
  CHECK_HAS(fixture.run("explain " + ranked), "using ranked");
  CHECK(fixture.run("inspect index small shape") == "(2 3)\n");
  CHECK(
      fixture.run("update tags set name = 'x' where name > 'c'; select distinct tag from tagged") ==
      "tag\nx\nb\n");
  CHECK(
      fixture.run("begin; insert into tagged (tag) values ('new'); insert into tags (name) values "
                  "('NEW'); delete from tags where name = 'x'; commit; select count(*) n from "
                  "tagged where tag = 'b'") == "n\n3\n");
  CHECK(version_in(fixture.files()) == 3);
}

TEST_CASE("format 1 stays format 1 until a commit needs more") {
  const Fixture fixture("format-1", "closed");
  fixture.run(
      "begin; savepoint a; create table t (at timestamp); rollback to a; create table u (n int); "
      "commit");
  fixture.run(
      "begin; create table t (n int default 1); rollback; alter table u rename to v; create table "
      "t (n int references Tables)");
  CHECK(version_in(fixture.files()) == 1);
  fixture.run(GENERATE("create table t (at timestamp)", "alter table v add m int default 1"));
  CHECK(version_in(fixture.files()) == 2);
}

TEST_CASE("a power cut leaves all of the upgrade, or none of it") {
  SimulatedDisk disk(Fixture("format-1", GENERATE("closed", "crashed")).files());
  Random random(1);
  bool is_acknowledged = false;
  std::set<int> versions;
  disk.hook = [&](Call call, const std::string& /*name*/) {
    for (int cuts = 0; cuts < 2 && call != Call::Other && call != Call::Read; ++cuts) {
      SimulatedDisk after(disk.after_power_cut(random));
      quire::Database db = open_simulated(after);
      CHECK(db.check().empty());
      const bool is_upgraded = db.read().has_table("orders");
      CHECK((is_upgraded || !is_acknowledged));
      {
        const quire::Snapshot snapshot = db.read();
        CHECK(snapshot.table("notes").columns().size() == (is_upgraded ? 4 : 3));
        if (is_upgraded)
          CHECK(snapshot.query("select sum(fee) from notes").begin()->get<std::string>(0) ==
                "750.0");
      }
      db.close();
      CHECK(version_in(after.files()) == (is_upgraded ? 2 : 1));
      versions.insert(version_in(after.files()));
    }
    return SimulatedDisk::kProceed;
  };
  quire::Database db = open_simulated(disk);
  quire::Transaction tx = db.write();
  tx.execute("alter table notes add fee decimal(3,1) default 1.5");
  tx.execute("create table orders (id int autoincrement, note int references notes)");
  tx.commit();
  is_acknowledged = true;
  db.close();
  CHECK(versions == std::set{1, 2});
}

TEST_CASE("a process that slept through the upgrade does not undo it") {
  const Fixture fixture("format-1", "closed");
  quire::Database db(fixture.db, {.shared = true});
  CHECK(db.read().has_table("notes"));
  {
    quire::Database other(fixture.db, {.shared = true});
    run(other, "create table t (at timestamp)");
    other.checkpoint();
  }
  run(db, "create table u (n int)");
  db.close();
  CHECK(version_in(fixture.files()) == 2);
}
