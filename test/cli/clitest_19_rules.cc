// Checks, computed defaults, collations, referential actions, and the ways to resolve a conflict.
#include <fmt/core.h>

#include "test/cli/postgres.h"
#include "test/support/catch.h"
#include "test/support/sqlite.h"
#include "test/support/statements.h"

using namespace quire::test;

namespace {

constexpr const char* kShop =
    "create table users (id serial primary key, email text collate nocase unique, age tinyint "
    "unsigned, made text not null default current_timestamp, luck double default (random()), "
    "active bool default 1, constraint adult check (age >= 18 or not active));"
    "create table orders (id integer, who int references users on update cascade on delete set "
    "null deferrable initially deferred, price decimal(8,2) check (price / 4 > 1), state text "
    "check (state in ('open', 'done')), code text check (code like 'x%'), primary key (id "
    "autoincrement)) strict;"
    "create unique index one_open on orders (who) where state = 'open';"
    "create index on orders (lower(code) collate nocase, price desc);"
    "insert into users (email, age) values ('Ada@x', 36), ('bo@x', 20);"
    "insert into orders (who, price, state, code) values (1, 5, 'open', 'X1'), (1, 7, 'done', "
    "null);";

struct Shop : TestShell {
  Shop() { REQUIRE(run(kShop) == ""); }
};

}  // namespace

TEST_CASE_METHOD(Shop, "a broken rule is named, with its row, and changes nothing") {
  const auto [statement, cause] = GENERATE(table<std::string, std::string>({
      {"insert into users (age) values (7)",
       "the row with id = 3, age = 7, active = true fails the check \"adult\""},
      {"update users set age = 17 where id = 2", "the row with id = 2, age = 17"},
      {"insert into users (id, age) values (1, 7) on conflict do nothing", "the check \"adult\""},
      {"update users set age = 256", "\"users_age_check\": age between 0 and 255"},
      {"insert into users (email) values ('ADA@X')", "email = 'ada@x' in any case"},
      {"insert into users (active) values (2)", "2 is neither 0 nor 1"},
      {"update orders set state = 'open'", "unique index \"one_open\""},
      {"insert into orders (who) values (9)", "finds no row of \"users\" with id = 9"},
      {"alter table users add check (age < 30)", "the row with id = 1, age = 36 fails"},
      {"alter table users add check (age)", "true or false is needed"},
      {"alter table users add check (agee > 1)", "there is no column \"agee\""},
      {"alter table users add check (age > (select 1))", "cannot have a subquery"},
      {"alter table users add check (sum(age) > 1)", "is not allowed here"},
      {"alter table users add check (random() < 2)", "cannot call random()"},
      {"alter table users add constraint adult check (true)", "already exists"},
      {"alter table users add n int default (age)", "there is no column \"age\""},
      {"alter table users add n int collate nocase", "only text has a collation"},
      {"alter table users add n text collate german", "nocase or binary"},
      {"create index on users ((made < current_date::text))", "changes by itself"},
      {"create index on users (age collate nocase)", "only text has a collation"},
      {"create unique index on users ((age / 100))", "age / 100 = 0 would occur twice"},
      {"alter table users drop column age", "is in the check \"adult\""},
      {"alter table orders drop column code", "or add cascade"},
      {"alter table orders alter code set not null", "NULL in the row with id = 2"},
      {"alter table orders alter id drop not null", "in the primary key"},
      {"alter table users alter email type int", "the row with id = 1 does not fit"},
      {"alter table users alter email type varchar(4)", "is too long"},
      {"alter table users alter age type int using age - 10", "fails the check \"adult\""},
      {"alter table orders alter who type int using who + 5", "finds no row"},
      {"alter table orders alter who type text", "is text, and \"id\" of table \"users\" is int"},
      {"alter table users alter age set default 'old'", "the default"},
      {"drop table users", "a row of \"orders\" refers to it"},
  }));
  const std::string before = run("dump");
  CHECK_HAS(run(statement), cause);
  CHECK(run("dump") == before);
  CHECK(run("check") == "ok\n");
}

TEST_CASE_METHOD(Shop, "defaults are worked out for each row, however it comes") {
  CHECK(run("load users " + file("email\nc@x\nd@x\n")) == "");
  CHECK(run("insert into users values (default, 'e@x', 40, default, default, default)") == "");
  CHECK(rows("select count(distinct luck), min(length(made)), max(length(made)) from users") ==
        "5,19,19");
  CHECK_HAS(run("load users " + file("email,age\nf@x,3\n")), "line 2: table \"users\": the row");
  CHECK(run("alter table users add lot double not null default (random()); alter table users add "
            "two int default (1 + 1)") == "");
  CHECK(rows("select count(distinct lot), sum(two) from users") == "5,10");
  CHECK(
      run("alter table users alter two set default 7; alter table users alter luck drop default") ==
      "");
  CHECK(rows("insert into users (age) values (50) returning two, luck is null") == "7,true");
  CHECK(rows("select sum(two) from users") == "17");
}

TEST_CASE_METHOD(Shop, "rules follow a renamed column and table") {
  CHECK(run("alter table orders add check (orders.price < 100); alter table orders rename to o; "
            "alter table o rename state to \"order\"; alter table o rename price to p") == "");
  CHECK_HAS(run("update o set \"order\" = 'x'"), "\"order\" in ('open', 'done')");
  CHECK_HAS(run("update o set p = 100"), ": p < 100");
  CHECK_HAS(run("explain select * from o where who = 1 and \"order\" = 'open'"), "one_open");
  CHECK(run("alter table o drop column \"order\" cascade; alter table o drop constraint "
            "orders_price_check2; update o set p = 100") == "");
  CHECK(run("check") == "ok\n");
}

TEST_CASE_METHOD(Shop, "a deferred key need hold only at the commit") {
  CHECK(run("begin; insert into orders (who) values (7); insert into users (id) values (7); "
            "commit") == "");
  CHECK(run("begin; insert into orders (who) values (8)") == "");
  CHECK_HAS(run("commit"), "finds no row of \"users\" with id = 8");
  CHECK(run("begin; savepoint s; insert into orders (who) values (8); rollback to s; commit") ==
        "");
  CHECK(rows("select count(*) from orders") == "3");
}

TEST_CASE("referential actions and conflicts do what SQLite's do") {
  const std::string action = GENERATE("cascade", "set null", "set default");
  const std::string change = GENERATE(
      "update p set id = id + 10", "update p set id = 5 where id = 1", "delete from p where id < 3",
      "replace into p values (1, 'b')", "insert or replace into p values (9, null), (8, 'A')",
      "insert or ignore into p values (1, 'q'), (7, 'A'), (6, null), (-1, 'r'), (5, 's')",
      "insert into p values (1, 'q') on conflict (id) do update set id = 6",
      "insert into p values (7, 'B') on conflict (name collate nocase) do update set id = 6");
  const std::string script = fmt::format(
      "create table p (id int primary key check (id > 0), name text collate nocase not null "
      "default 'z' unique);"
      "create table c (n int primary key, p int default 3 references p on update {0} on delete "
      "{0});"
      "insert into p values (1, 'a'), (2, 'b'), (3, 'c');"
      "insert into c values (1, 1), (2, 1), (3, 2), (4, null);",
      action);
  TestShell quire;
  Sqlite sqlite;
  REQUIRE(quire.run(script) == "");
  sqlite.run("pragma foreign_keys = on;" + script);
  CAPTURE(action, change);
  CHECK(quire.run(change).empty() == sqlite.attempt(change).empty());
  for (const char* query : {"select * from p order by id", "select * from c order by n"})
    CHECK(quire.rows(query) + '\n' == sqlite.run(query));
}

TEST_CASE("a cascade keeps each child with its own parent while the keys pass each other") {
  TestShell shell;
  shell.run(
      "create table t (id int primary key, up int references t on update cascade);"
      "insert into t values (1, 1), (2, 1), (3, 2), (4, 3); update t set id = id + 1");
  CHECK(shell.rows("select * from t") == "2,2\n3,2\n4,3\n5,4");
}

TEST_CASE("nocase knows all of Unicode") {
  TestShell shell;
  shell.run(
      "create table w (s text collate nocase, b text);"
      "insert into w values ('Straße', 'x'), ('STRASSE', 'X'), ('ÉTÉ', 'y'), ('été', 'Y'), "
      "('apple', 'a'), (null, null)");
  const auto [query, answer] = GENERATE(table<std::string, std::string>({
      {"select count(*) from w where s = 'strasse'", "2"},
      {"select count(*) from w where s collate binary = 'été'", "1"},
      {"select count(*) from w where s in ('Été', 'APPLE')", "3"},
      {"select count(*) from w where s is 'APPLE'", "1"},
      {"select count(*) from w where 'APPLE' in (select s from w)", "6"},
      {"select count(*) from w where b = 'x' collate nocase", "2"},
      {"select count(*) from w x join w y using (s)", "9"},
      {"select count(distinct s), count(distinct b), min(s), max(s) from w", "3,5,apple,été"},
      {"select s, count(*) from w where s > '' group by s order by s", "apple,1\nSTRASSE,2\nÉTÉ,2"},
      {"select count(*) from (select distinct s from w)", "4"},
      {"select count(*) from (select s from w union select 'APPLE')", "4"},
      {"select s from w intersect select 'APPLE'", "apple"},
      {"select b from w where b > '' order by 1 collate nocase desc, b limit 3", "Y\ny\nX"},
      {"select max(r) from (select dense_rank() over (order by s) r from w)", "4"},
      {"select count(nullif(s, 'ÉTé')), max(case s when 'APPLE' then 1 end) from w", "3,1"},
  }));
  CAPTURE(query);
  CHECK(shell.rows(query) == answer);
  CHECK(shell.run("create index on w (s)") == "");
  CHECK(shell.rows(query) == answer);
}

TEST_CASE("a child is matched by the collation of its parent's key, even of one that comes later") {
  TestShell shell;
  CHECK(shell.run("create table c (tag text references p on delete cascade);"
                  "create table p (name text collate nocase primary key);"
                  "insert into p values ('Öl'), ('x'); insert into c values ('öL'), ('X');"
                  "delete from p where name = 'ÖL'") == "");
  CHECK(shell.rows("select * from c") == "X");
  CHECK_HAS(shell.run("alter table p alter name type text"), "finds no row");
  CHECK(shell.run("check") == "ok\n");
}

TEST_CASE_METHOD(Shop, "a migration replaces a table that others refer to") {
  const std::string steps =
      "alter table users add constraint one_age unique (age);"
      "begin; create table next (id int primary key, age int, constraint one_age unique (age));"
      "insert into next select id, age from users where id >= {}; drop table users;"
      "alter table next rename to users; commit";
  SECTION("with all its rows") {
    CHECK(run(fmt::format(fmt::runtime(steps), 1)) == "");
    CHECK_HAS(run("show indexes"), "\none_age,users,age,");
    CHECK_HAS(run("insert into orders (who) values (3)"), "finds no row");
  }
  SECTION("or not at all") {
    CHECK_HAS(run(fmt::format(fmt::runtime(steps), 2)), "finds no row of \"users\" with id = 1");
    CHECK(rows("select email from users") == "Ada@x\nbo@x");
  }
  CHECK(run("check") == "ok\n");
}

TEST_CASE("a new type keeps each value, or names the row that it would change") {
  const auto [from, value, to, result] =
      GENERATE(table<std::string, std::string, std::string, std::string>({
          {"text", "'12'", "int", "12"},
          {"int", "12", "text", "12"},
          {"int", "1", "bool", "true"},
          {"bool", "true", "int", "1"},
          {"double", "2.5", "decimal(4,2)", "2.50"},
          {"text", "'2024-03-01'", "date", "2024-03-01"},
          {"double", "2.5", "int using round(v)", "3"},
          {"double", "2.5", "int", "does not fit"},
          {"bigint", "9007199254740993", "double", "would be rounded"},
          {"text", "'9007199254740993'", "double", "would be rounded"},
          {"double", "0.123456789012", "real", "would be rounded"},
          {"decimal(5,3)", "1.234", "decimal(5,2)", "does not fit"},
          {"timestamp", "'2024-03-01 10:00'", "date", "has a time of day"},
      }));
  TestShell shell;
  REQUIRE(shell.run(fmt::format("create table t (id int primary key, v {} unique); insert into t "
                                "values (1, {}), (2, null)",
                                from, value)) == "");
  CAPTURE(from, to);
  CHECK_HAS(shell.run(fmt::format("alter table t alter column v type {}; select v from t", to)),
            result);
  CHECK(shell.run("check") == "ok\n");
}

TEST_CASE_METHOD(Shop, "the rules come back from a dump and from the catalog's JSON") {
  TestShell restored;
  CHECK(restored.run(run("dump")) == "");
  CHECK(restored.run("dump") == run("dump"));
  const std::string json = run("export catalog '-'");
  TestShell imported;
  CHECK(imported.run("import catalog " + imported.file(json)) == "");
  CHECK(imported.run("export catalog '-'") == json);
  CHECK_HAS(run("describe users"), "email,text collate nocase,");
  CHECK_HAS(run("describe users"), "adult,age >= 18 or not active\n");

  const std::array refused{"insert into users (age) values (7)", "update orders set price = 4",
                           "update orders set state = 'open'", "update orders set code = 'y'",
                           "insert into users (email) values ('ADA@X')"};
  const std::string allowed =
      "update orders set price = 4.5; insert into users (age) values (30); update users set id = 9 "
      "where id = 1; select max(who), (select min(length(made)) from users where luck < 1) from "
      "orders;";
  Sqlite other;
  other.run("pragma foreign_keys = on;" + run("dump for sqlite"));
  CHECK(notices().find("lacks") == std::string::npos);
  for (const char* statement : refused) CHECK_HAS(other.attempt(statement), "constraint failed");
  CHECK(other.run(allowed) == "9,19\n");
  if (!has_postgres()) return;
  CHECK_HAS(psql("set client_min_messages = error; drop schema if exists quire_rules cascade; "
                 "create schema quire_rules;" +
                     run("dump for postgres") + allowed,
                 "quire_rules"),
            "9,19\n");
  for (const char* statement : refused) CHECK_HAS(psql(statement, "quire_rules"), "violates");
}

TEST_CASE("direct calls and the SQLite extension keep the rules too") {
  const TempDirectory directory;
  {
    quire::Database db(directory.path());
    run(db,
        "create table t (id int primary key, s text collate nocase, n int not null default (1 + "
        "floor(random())) check (n > 0))");
    run(db, "create unique index big on t (s) where n > 5");
    quire::Transaction tx = db.write();
    quire::Table t = tx.table("t");
    const quire::Row row = t.insert_by_name({{"id", 1}, {"s", "Äb"}});
    CHECK(row.get<int>("n") == 1);
    CHECK_FAILS(Constraint, "t_n_check", t.set(row.rid(), "n", 0));
    t.insert({2, "äB", 6});
    CHECK_FAILS(Constraint, "\"big\"", t.set(row.rid(), "n", 7));
    int found = 0;
    for (const quire::Row& each : t.scan({{"s", quire::Compare::Equal, "ÄB"}}))
      found += each.get<int>("id");
    CHECK(found == 3);
    tx.commit();
  }
  Sqlite sqlite;
  sqlite.load_extension();
  sqlite.run(fmt::format("create virtual table t using quire('{}', t)", directory.path()));
  CHECK(sqlite.run("select count(*) from t where s = 'äb'") == "2\n");
  CHECK(sqlite.run("select count(*) from t where s = 'Äb' collate binary") == "1\n");
  CHECK_HAS(sqlite.attempt("insert into t values (3, 'x', 0)"), "275: ");
  CHECK_HAS(sqlite.attempt("insert into t values (3, 'ÄB', 9)"), "2067: ");
  sqlite.run(
      "insert or ignore into t values (3, 'x', 0); replace into t values (4, 'ÄB', 9); insert into "
      "t (id) values (5)");
  CHECK(sqlite.run("select id, n from t order by id") == "1,1\n4,9\n5,1\n");
}
