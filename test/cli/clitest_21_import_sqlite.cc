// import sqlite, from a database file, from its dump, and from a script.
#include <fmt/core.h>

#include <random>

#include "test/support/catch.h"
#include "test/support/shell.h"
#include "test/support/sqlite.h"

using namespace quire::test;

namespace {

struct Import : TestShell {
  // Makes an SQLite database by the script, and imports it in each way.
  std::string import(const std::string& script, const std::string& options = "") {
    Sqlite(path("source.db")).run(script);
    const std::string way = GENERATE("database", "dump");
    const std::string source = way == "dump"
                                   ? file(run_program({"sqlite3", path("source.db"), ".dump"}).out)
                                   : '\'' + path("source.db") + '\'';
    return run("import sqlite " + source + options);
  }
};

}  // namespace

TEST_CASE_METHOD(Import,
                 "an application's schema comes with its rules, and what cannot is listed") {
  REQUIRE(import("create table account (id integer primary key autoincrement, login varchar(2) "
                 "collate nocase unique,"
                 " admin boolean not null default '0' check (admin in (0, 1)), role text default "
                 "\"user\" check (role <> \"root\"),"
                 " made datetime default current_timestamp, data json check (json_valid(data)), "
                 "gone int, twice as (id * 2));"
                 "create table Tables (who references account on delete cascade, [a b] "
                 "decimal(6,2), primary key (who, [a b])) without rowid;"
                 "create index live on account (lower(role), id desc) where not gone;"
                 "create view later as select * from first; create view first as select login from "
                 "account;"
                 "create view odd as select typeof(id) t from account;"
                 "create trigger touch after update on account begin select ';'; select 2; end;"
                 "create virtual table words using fts5(w); insert into words values ('hello');"
                 "insert into account (id, login, data) values (1, 'Zoë' || char(10), '{}'), (9, "
                 "'b', '1');"
                 "delete from account where id = 9; insert into Tables values (1, 2.5)") == "");
  const std::string told = notices();
  for (const char* part :
       {"left out: the trigger \"touch\"", "the virtual table \"words\"",
        "the generated column \"twice\"", "the check \"json_valid(data)\"", "the view \"odd\"",
        "is called \"Tables_\"", "imported 3 tables and 3 rows"})
    CHECK_HAS(told, part);
  CHECK(rows("insert into account (login) values ('longer') returning id, admin, role, made is "
             "null") == "10,false,user,false");
  CHECK(rows("select count(*) from later") == "2");
  CHECK_HAS(run("update account set role = 'root'"), "fails the check");
  CHECK_HAS(run("insert into account (login) values ('LONGER')"), "duplicate key");
  CHECK_HAS(run("show indexes"), "lower(role), id desc where gone = 0");
  CHECK(rows("select * from Tables_") == "1,2.50");
  CHECK(rows("delete from account; select count(*) from Tables_") == "0");
  CHECK(run("check") == "ok\n");
}

TEST_CASE_METHOD(Import, "rows that break a foreign key stop the import, unless the key may go") {
  const std::string script =
      "create table p (id integer primary key); create table c (p int references p); insert into c "
      "values (7), (8), (null)";
  SECTION("refused") {
    CHECK_HAS(import(script), "without broken keys; nothing was imported");
    CHECK_HAS(notices(), "2 rows have no parent in \"p\": p = 7; p = 8");
    CHECK(rows("show tables") == "");
  }
  SECTION("left out") {
    CHECK(import(script, " without broken keys") == "");
    CHECK(rows("select count(*) from c") == "3");
  }
}

TEST_CASE_METHOD(Import,
                 "a foreign key's column takes its parent's type, if that holds its values") {
  REQUIRE(import("create table grandchild (k int references child (k)); create table child (k int "
                 "unique references parent, n text default '1' references numbered); create table "
                 "parent (k primary key);"
                 "create table numbered (id integer primary key); insert into numbered values (1);"
                 "insert into parent values (7), ('x'); insert into child (k) values (7); insert "
                 "into grandchild values (7)") == "");
  CHECK(!contains(notices(), "left out"));
  CHECK(rows("select g.k, n + 1 from grandchild g join child using (k) where k = '7'") == "7,2");
  CHECK_HAS(run("delete from numbered"), "refers to it");
}

TEST_CASE_METHOD(Import, "a name in double quotes is a string only where it is one in SQLite") {
  REQUIRE(import(R"(create table t (a text, g as (a || 'x'), check ("g" <> 'x'));
                    create table Columns (a); insert into t values ('word');
                    create view words as select "a" from t where a in ("word", "other");
                    create view hidden as select "g" from t;
                    create view renamed as select count(*) n from Columns)") == "");
  const std::string told = notices();
  for (const char* part :
       {"the view \"hidden\"", "the view \"renamed\"", "there is no column \"g\""})
    CHECK_HAS(told, part);
  CHECK(rows("select * from words") == "word");
}

TEST_CASE_METHOD(Import, "rows, keys and defaults keep their meanings") {
  const auto [script, query, answer] = GENERATE(table<std::string, std::string, std::string>({
      {"create virtual table n using fts4(b); create table n_data (a); insert into n_data values "
       "(7)",
       "select * from n_data", "7"},
      {"create table t (at datetime); insert into t values ('2020-01-01 10:00:00.1234561')",
       "select * from t", "2020-01-01 10:00:00.1234561"},
      {"create table t (at datetime primary key); insert into t values ('2020-01-01'), "
       "('2020-01-01 00:00:00')",
       "insert or ignore into t values ('2020-01-01'); select count(distinct at), count(*) from t",
       "2,2"},
      {"create table t (a int, b int default (random()))",
       "insert into t (a) values (1), (2); select count(distinct b) from t", "2"},
      {"create table t (price decimal); insert into t values (10)",
       "insert into t values (0.5); select sum(price) from t", "10.5"},
      {"create table t (day date default current_timestamp)",
       "insert into t default values returning day is null", "false"},
      {"create table p (k text primary key); insert into p values (null), ('a'); create table c (k "
       "text references p on delete cascade); insert into c values ('a')",
       "delete from p; select count(*) from c", "0"},
  }));
  REQUIRE(import(script) == "");
  CHECK(rows(query) == answer);
}

TEST_CASE_METHOD(Import,
                 "a script that only looks like a dump has the rows that SQLite would store") {
  CHECK(rows("import sqlite " +
             file(GENERATE(
                 "create table s (a int); create table t (a int); create trigger g after insert on "
                 "s begin insert into t values (new.a + 1); end; insert into s values (1);",
                 "create table t (k int unique on conflict replace, a int); insert into t values "
                 "(1, 1); insert into t values (1, 2);")) +
             "; select a from t") == "2");
}

TEST_CASE_METHOD(Import, "a random database keeps every value") {
  std::mt19937 random(GENERATE(range(0U, 20U)));
  const auto pick = [&](const std::vector<std::string>& choices) {
    return choices[random() % choices.size()];
  };
  const std::vector<std::string> values{"null",
                                        "0",
                                        "1",
                                        "-9223372036854775808",
                                        "9007199254740993",
                                        "0.1",
                                        "-2.5e300",
                                        "'12'",
                                        "''",
                                        "'it''s;' || char(13, 10) || '\\n'",
                                        "'2024-03-01'",
                                        "'é'",
                                        "x'00ff'"};
  std::string script = "create table t (id integer primary key";
  constexpr int kColumns = 12;
  std::vector<std::vector<std::string>> pools;
  for (int i = 0; i < kColumns; ++i) {
    script += fmt::format(
        ", c{} {}", i, pick({"", "int", "real", "text", "blob", "numeric", "date", "varchar(1)"}));
    pools.push_back({pick(values), pick(values)});
  }
  script += ");";
  for (int row = 0; row < 8; ++row) {
    script += "insert into t values (null";
    for (const std::vector<std::string>& pool : pools) script += ", " + pick(pool);
    script += ");";
  }
  CAPTURE(script);
  REQUIRE(import(script) == "");
  // The rows go back to SQLite, which compares them. A number that became text must read as it was.
  Sqlite back;
  back.run(run("dump for sqlite") + fmt::format("attach '{}' as source", path("source.db")));
  for (int i = 0; i < kColumns; ++i) {
    CAPTURE(i);
    CHECK(back.run(fmt::format("select count(*) from main.t a join source.t b using (id) where "
                               "case typeof(b.c{0}) when 'null' then a.c{0} is null "
                               "when 'integer' then cast(cast(a.c{0} as text) as numeric) = b.c{0} "
                               "or a.c{0} = b.c{0} when 'real' then +a.c{0} = +b.c{0} or "
                               "abs(cast(cast(a.c{0} as text) as real) / b.c{0} - 1) < 1e-15 and "
                               "typeof(a.c{0}) in ('text', 'blob') "
                               "else hex(a.c{0}) = hex(b.c{0}) end",
                               i)) == "8\n");
  }
}

TEST_CASE_METHOD(Import, "any other script is run by SQLite first, and reaches no file") {
  CHECK(run("import sqlite " + file("drop table if exists t; create table t (a int); alter table t "
                                    "add b default 5; insert into t (a) values ('1' || '2')")) ==
        "");
  CHECK(rows("select a + b from t") == "17");
  const auto [script, cause] = GENERATE_COPY(table<std::string, std::string>({
      {"begin;\ncreate table u (a);\ninsert into u values (1);\n", "may have been cut short"},
      {"begin;\ncreate table u (a);\ninsert into u values ('1", "line 3: SQLite says"},
      {"create table u (a); attach ':memory:' as other", "not authorized"},
      {std::string("create table u (a);\0insert into u values (1);", 45), "a zero byte"},
      {std::string("\xFF\xFEP\0", 4), "UTF-16"},
      {"", "the file is empty"},
      {"--\n-- PostgreSQL database dump\n--\n\nSET a = 0;", "the output of pg_dump"},
      {"create table u (a); create table t (a)", "already exists"},
      {std::string("SQLite format 3\0", 16) + std::string(2000, 'x'), "not a database"},
  }));
  CHECK_HAS(run("import sqlite " + file(script)), cause);
  CHECK(!contains(run("show tables"), "\nu,"));
}

TEST_CASE_METHOD(Import, "a database in WAL mode is read whole, and left as it was") {
  auto writer = std::make_unique<Sqlite>(path("wal.db"));
  writer->run("pragma journal_mode = wal; create table t (a int); insert into t values (1)");
  if (GENERATE(false, true)) writer.reset();
  const auto files = list_directory(path(""));
  CHECK(run("import sqlite '" + path("wal.db") + "'; select * from t") == "a\n1\n");
  CHECK(list_directory(path("")) == files);
}
