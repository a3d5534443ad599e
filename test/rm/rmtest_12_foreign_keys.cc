#include <fmt/core.h>

#include "api/state.h"
#include "rm/schema/maintenance.h"
#include "test/support/catch.h"
#include "test/support/shell.h"
#include "test/support/sqlite.h"

using namespace quire::test;

namespace {

std::string random_statement(Random& random) {
  const auto number = [&] { return std::to_string(random.below(12)); };
  const auto value = [&] { return random.one_in(4) ? "null" : number(); };
  const char table = "abcd"[random.below(4)];
  const std::string where = random.one_in(2)
                                ? "id = " + number()
                                : fmt::format("x is null and id % 3 = {}", random.below(3));
  const std::string row = fmt::format("({}, {}, {})", number(), value(), value());
  switch (random.below(12)) {
    case 0: return fmt::format("delete from {} where {}", table, where);
    case 1: return fmt::format("update {} set x = {} where {}", table, value(), where);
    case 2:
      return fmt::format("update {} set id = {}, y = {} where id = {}", table, number(), value(),
                         number());
    case 3:
      return fmt::format(
          "insert into {} values {} on conflict (id) do update set y = excluded.y where x > 3",
          table, row);
    case 4:
      return fmt::format("insert into {} values {}, ({}, null, {})", table, row, number(), value());
    case 5:
      return std::array{"savepoint s", "savepoint t", "rollback to s", "release t",
                        "release s"}[random.below(5)];
    default: return fmt::format("insert into {} values {} on conflict do nothing", table, row);
  }
}

std::string chain_of(int length) {
  std::string rows = "(1, null)";
  for (int id = 2; id <= length; ++id) rows += fmt::format(", ({}, {})", id, id - 1);
  return "create table t (id int primary key, up int references t on delete cascade); insert into "
         "t values " +
         rows;
}

}  // namespace

TEST_CASE_METHOD(TestShell, "random changes are refused and cascade as SQLite's do") {
  const std::string schema =
      "create table a (id int primary key, x int references a on delete set null on update "
      "restrict,"
      "  y int references d on delete cascade on update restrict);"
      "create table b (id int primary key, x int references a on delete cascade on update "
      "restrict, y int, unique (y, x));"
      "create table c (id int primary key, x int, y int, foreign key (x, y) references b (x, y) on "
      "delete set null on update restrict);"
      "create table d (id int primary key, x int references b on update restrict,"
      "  y int references d on delete cascade on update restrict); begin;";
  Random random(GENERATE(range(1, 9)));
  Sqlite sqlite;
  sqlite.run("pragma foreign_keys = on;" + schema);
  REQUIRE(run(schema) == "");
  for (int step = 0; step < 1500; ++step) {
    const std::string statement = random_statement(random);
    const std::string outcome = run(statement);
    // SQLite lets a row take its reference to itself along to a new key.
    if (contains(outcome, "cannot change: a row of \"d\"") && statement.starts_with("update d"))
      continue;
    const std::string theirs = sqlite.attempt(statement);
    CAPTURE(step, statement, outcome, theirs);
    REQUIRE(outcome.empty() == theirs.empty());
    for (const char table : std::string("abcd")) {
      const std::string query = fmt::format("select * from {} order by id", table);
      REQUIRE(run(query) == "id,x,y\n" + sqlite.run(query));
    }
  }
  CHECK(run("commit; check") == "ok\n");
}

TEST_CASE_METHOD(TestShell, "a refusal names the key, the rule and both tables") {
  run("create table p (id int primary key); create table c (id int, p bigint constraint owner "
      "references p on delete " +
      std::string(GENERATE("no action", "restrict")) +
      "); insert into p values (1); insert into c values (1, 1)");
  CHECK_HAS(run("insert into c values (2, 5000000000)"),
            "table \"c\": the foreign key \"owner\" finds no row of \"p\" with id = 5000000000");
  CHECK_HAS(run("delete from p"),
            "table \"p\": id = 1 cannot be deleted: a row of \"c\" refers to it, by the foreign "
            "key \"owner\"");
  CHECK_HAS(run("update p set id = 2"), "id = 1 cannot change");
  CHECK_HAS(run("drop table p"), "id = 1 cannot go with the table");
  CHECK_HAS(run("alter table c drop column p"), "is in the foreign key \"owner\"");
  CHECK_HAS(run("drop index c_p_fkey"), "serves a foreign key");
  CHECK_HAS(run("load c " + file("id,p\n2,1\n3,4\n")), "line 3: table \"c\": the foreign key");
  CHECK(run("update p set id = id; alter table c drop constraint owner; drop table p; show "
            "indexes") == "name,table,columns,kind,file\n");
}

TEST_CASE_METHOD(TestShell, "the parent may come later, and must then have the key") {
  run("create table c (p int references p (code)); insert into c values (null)");
  CHECK_HAS(run("insert into c values (1)"), "since there is no table \"p\"");
  CHECK_HAS(run("create table p (code int)"),
            "the foreign key \"c_p_fkey\" of table \"c\": table \"p\" needs a primary key");
  CHECK_HAS(run("create table q (code text unique); alter table q rename to p"), "is text");
  CHECK(run("create table p (code int unique); drop table p; create table P (code int unique); "
            "insert into p values (1); insert into c values (1)") == "");
  CHECK_HAS(run("drop index p_code_key"), "needs a primary key or a unique index");
  CHECK(run("drop catalog") == "");
}

TEST_CASE_METHOD(TestShell, "a table's rows may refer to each other in any order") {
  run("create table t (id int primary key, up int references t)");
  CHECK(run("insert into t values (1, 2), (2, 1), (3, 3); load t " + file("id,up\n4,5\n5,\n")) ==
        "");
  CHECK_HAS(run("insert into t values (6, 7), (7, 8)"), "no row of \"t\" with id = 8");
  CHECK_HAS(run("update t set id = 9, up = 4 where id = 4"), "no row of \"t\" with id = 4");
  CHECK_HAS(run("delete from t where id = 1"), "cannot be deleted");
  CHECK(run("delete from t; check") == "ok\n");
}

TEST_CASE_METHOD(TestShell,
                 "a foreign key has one index to go by, and deleting a parent reads few pages") {
  run("create table p (id int primary key); create table c (p int references p on delete cascade, "
      "pad text);"
      "insert into p values (1), (2); insert into c values (1, ''), " +
      repeated("(2, '" + repeated("x", 2000) + "'), ", 500) + "(1, '')");
  const auto indexes = [&] {
    return rows(
        "select \"index-name\" from Indexes where \"table-id\" = 5 and \"key-position\" = 1");
  };
  CHECK(indexes() == "c_p_fkey");
  run("alter table c add p2 int; create index mine on c (p, p2)");
  CHECK(indexes() == "mine");
  run("drop index mine");
  CHECK(indexes() == "c_p_fkey");
  const std::string plan = run("explain analyze delete from p where id = 1");
  CHECK(std::stoi(plan.substr(plan.find("page reads: ") + 12)) < 40);
  CHECK(rows("select count(*) from c") == "500");
}

TEST_CASE_METHOD(TestShell, "a cascade goes a thousand levels deep, and no further") {
  run(chain_of(1002));
  CHECK_HAS(run("delete from t where id = 1"),
            "\"t_up_fkey\" would take a cascade past its limit of 1000 levels");
  CHECK(rows("select count(*) from t") == "1002");
  CHECK(rows(std::string(GENERATE("delete from t where id = 2", "delete from t where id > 1")) +
             "; select * from t") == "1,");
}

TEST_CASE("check finds an orphan, and an id past the last") {
  using namespace quire;
  const TempDirectory directory;
  {
    Database db(directory.path());
    Transaction tx = db.write();
    tx.execute("create table p (id int primary key autoincrement)");
    tx.execute("create table c (p int references p)");
    const Rid parent = tx.table("p").insert({nullptr});
    tx.execute("insert into c values (1), (1), (null)");
    tx.commit();
    db.close();

    // Beneath the rules, as damage would.
    const auto pager = rm::open_database(os::open_directory(directory.path(), false), {});
    rm::Session session(*pager, rm::Session::Mode::Write);
    session.table("p")->heap().set_counter(0);
    CHECK_HAS(rm::check(session).at(0), "the id 1 is past the last that was given");
    session.table("p")->heap().erase(parent);
    rm::vacuum(session, "p");
    session.transaction().commit();
  }
  CHECK(Database(directory.path()).check() ==
        std::vector<std::string>{"table \"c\": the foreign key \"c_p_fkey\" finds no row of \"p\" "
                                 "with id = 1; 2 rows have no parent"});
}
