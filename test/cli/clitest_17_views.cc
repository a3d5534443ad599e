// Views: what they store, which schema changes they refuse, and how they leave in a dump.
#include <fmt/core.h>

#include "test/cli/postgres.h"
#include "test/support/catch.h"
#include "test/support/sqlite.h"
#include "test/support/statements.h"
#include "test/support/workload.h"

using namespace quire::test;

namespace {

constexpr const char* kStaff =
    "create table dept (id int primary key, Name text);"
    "create table emp (nr int primary key, dept int, pay decimal(8,2), note text);"
    "insert into dept values (1, 'eng'), (2, 'ops');"
    "insert into emp values (1, 1, 100, null), (2, 1, 80.5, null), (3, 2, 90, null);"
    "create view costs (team, total) as select name, sum(pay) from emp join dept on id = dept "
    "group by name; create view \"Dear teams\" as select * from costs where total > 100 -- last\n";

struct Staff : TestShell {
  Staff() { REQUIRE(run(kStaff) == ""); }
};

int format_of(SimulatedDisk& disk) { return disk.files().at("Tables").at(8); }

}  // namespace

TEST_CASE_METHOD(Staff, "a view is listed, described and read like a table") {
  CHECK(run("select * from [dear teams]") == "team,total\neng,180.50\n");
  run("update emp set pay = 200 where nr = 3");
  CHECK(rows("select count(*) from [dear teams] natural join costs") == "2");
  CHECK_HAS(run("show tables"), "costs,2,view,\n");
  CHECK_HAS(run("show views"),
            "Dear teams,\"team, total\",select * from costs where total > 100\n");
  CHECK_HAS(run("describe costs"), "total,\"decimal(18,2)\"");
  CHECK(run("check") == "ok\n");
}

TEST_CASE_METHOD(Staff, "a change that would break a view is refused by that view's name") {
  const auto [statement, cause] = GENERATE(table<std::string, std::string>({
      {"drop table emp", "view \"costs\" reads it"},
      {"alter table dept rename to teams", "view \"costs\" reads it"},
      {"alter table emp drop column pay", "view \"costs\" depends on the name \"pay\""},
      {"alter table emp rename column pay to wage", "view \"costs\" depends on"},
      {"alter table emp rename column note to name", "view \"costs\" depends on"},
      {"alter table emp add column id int", "view \"costs\" depends on"},
      {"drop view costs restrict", "view \"Dear teams\" reads it"},
      {"create table costs (a int)", "the view \"costs\" already exists"},
      {"alter table emp rename to COSTS", "the view \"costs\" already exists"},
      {"create view emp as select 1", "the table \"emp\" already exists"},
      {"create view v as select nr, nr from emp", "two columns called \"nr\""},
      {"create view v as select * from v", "no table \"v\""},
      {"create view v as select wage from emp", "column 25: there is no column \"wage\""},
      {"create view v (a, b) as select 1", "2 names were given for 1 column"},
      {"drop table costs", "is a view, and not a table"},
      {"drop view emp", "is a table, and not a view"},
      {"insert into costs values ('x', 1)", "is a view"},
      {"update costs set total = 1", "is a view"},
      {"create index i on costs (team)", "is a view"},
  }));
  const std::string before = run("dump");
  CHECK_HAS(run(statement), cause);
  CHECK(run("dump") == before);
}

TEST_CASE_METHOD(Staff, "a view keeps its columns while its table gains and loses others") {
  CHECK(run("create view teams as select * from dept; alter table dept add column floor int; alter "
            "table emp drop column note; alter table emp rename column nr to number; vacuum") ==
        "");
  CHECK(run("select * from teams where id = 1") == "id,Name\n1,eng\n");
  CHECK(rows("select total from [dear teams]") == "180.50");
}

TEST_CASE_METHOD(TestShell, "no new table takes the place of a view's recursive one") {
  run("create view v as with n (i) as (select 1 union select 2 from n) select * from n");
  CHECK_HAS(run("create table n (i int)"), "has another meaning in view \"v\"");
  CHECK(run("drop view v; create table n (i int)") == "");
}

TEST_CASE_METHOD(TestShell, "a view may have the name of its own recursive table") {
  run("create view n as with n (i) as (select 1 union select 2 from n) select * from n");
  run("create view total as select sum(i) from n");
  CHECK(rows("select * from total") == "3");
  CHECK_HAS(run("describe n"), "i,bigint");
  CHECK_HAS(run("drop view n"), "view \"total\" reads it");
  CHECK(run("drop view n cascade; create table n (i int)") == "");
}

TEST_CASE_METHOD(Staff, "the readers of a dropped view go on working, or go with it") {
  CHECK(run("begin; drop view costs cascade; drop table emp") == "");
  CHECK(rows("show views") == "");
  CHECK(run("rollback; drop view costs") == "");
  CHECK_HAS(notices(), "view \"Dear teams\" read \"costs\"");
  CHECK(run("create table costs (a int); select * from [dear teams]") ==
        "team,total\neng,180.50\n");
  CHECK_HAS(run("drop table emp"), "view \"Dear teams\" reads it");
}

TEST_CASE_METHOD(Staff, "views come back from a dump and from the catalog's JSON") {
  TestShell restored;
  CHECK(restored.run(run("dump")) == "");
  CHECK(restored.run("dump") == run("dump"));

  const std::string json = run("export catalog '-'");
  CHECK_HAS(json, "\"format\": 3");
  TestShell imported;
  CHECK(imported.run("import catalog " + imported.file(json)) == "");
  CHECK(imported.run("show views") == run("show views"));

  Sqlite other;
  other.run(run("dump for sqlite"));
  CHECK(other.run("select * from [dear teams]") == "eng,180.5\n");
  if (!has_postgres()) return;
  CHECK(psql("set client_min_messages = error; drop schema if exists quire_views cascade; create "
             "schema quire_views;" +
                 run("dump for postgres") + "select * from \"Dear teams\";",
             "quire_views") == "eng,180.50\n");
}

TEST_CASE("direct calls, kept statements and other processes all know of a view") {
  const TempDirectory directory;
  quire::Database db(directory.path(), {.shared = true});
  quire::Database other(directory.path(), {.shared = true});
  run(db, "create table t as select 7 a, 8 b");
  CHECK(rows_in(other.read()) == 1);
  run(db, "create view v as select a from t");
  CHECK(ask(other.read(), "select * from v") == 7);
  {
    quire::Transaction tx = other.write();
    CHECK_FAILS(Constraint, "view \"v\"", tx.drop_table("t"));
    CHECK_FAILS(Constraint, "view \"v\"", tx.rename_table("t", "u"));
    CHECK_FAILS(Constraint, "view \"v\"", tx.table("t").drop_column("a"));
    CHECK_FAILS(Constraint, "view \"v\"", tx.table("t").rename_column("a", "c"));
    CHECK_FAILS(NotFound, "is a view", tx.table("v"));
    CHECK_FAILS(Invalid, "parameter", tx.execute("create view w as select ?", {1}));
  }
  const quire::Snapshot before = other.read();
  run(db, "drop view v");
  run(db, "create view v as select b from t");
  CHECK(ask(before, "select * from v") == 7);
  CHECK(ask(other.read(), "select * from v") == 8);
}

TEST_CASE("only a committed view makes a database format 3") {
  SimulatedDisk disk;
  quire::Database db = open_simulated(disk);
  run(db, "create table t as with n as (select 1 a union select 2) select rank() over () r from n");
  {
    quire::Transaction tx = db.write();
    tx.savepoint("s");
    tx.execute("create view v as select * from t");
    tx.rollback_to("s");
    tx.commit();
  }
  db.checkpoint();
  CHECK(format_of(disk) == 1);
  run(db, "create view v as select * from t");
  run(db, "create table u (at timestamp)");
  db.close();
  CHECK(format_of(disk) == 3);
}

TEST_CASE("a power cut leaves a view with its format, or neither") {
  SimulatedDisk disk;
  quire::Database db = open_simulated(disk);
  run(db, "create table t as select 7 a");
  Random random(1);
  bool is_acknowledged = false;
  std::set<int> formats;
  disk.hook = [&](Call call, const std::string& /*name*/) {
    if (call == Call::Other || call == Call::Read) return SimulatedDisk::kProceed;
    SimulatedDisk after(disk.after_power_cut(random));
    quire::Database recovered = open_simulated(after);
    const bool has_view = recovered.read().has_table("quire_rules");
    if (has_view) CHECK(ask(recovered.read(), "select a from v") == 7);
    CHECK((has_view || !is_acknowledged));
    recovered.close();
    CHECK(format_of(after) == (has_view ? 3 : 1));
    formats.insert(format_of(after));
    return SimulatedDisk::kProceed;
  };
  run(db, "create view v as select * from t");
  is_acknowledged = true;
  db.close();
  CHECK(formats == std::set{1, 3});
}

TEST_CASE_METHOD(TestShell, "a chain of views stops at the limit of nesting, and can be dropped") {
  std::string outcome = run("begin; create view v0 as select 1 a");
  int last = 0;
  for (; outcome.empty() && last < 100; ++last)
    outcome = run(fmt::format("create view v{} as select a + 1 a from v{}", last + 1, last));
  CHECK_HAS(outcome, "nested too deep");
  CHECK(rows("select a from v49") == "50");
  CHECK(run("drop view v0 cascade") == "");
  CHECK(rows("show views") == "");
}
