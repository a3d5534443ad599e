// Statements that a virtual table easily gets wrong. Each is answered as a native table would
// answer it, or is refused.
#include <sqlite3.h>

#include "test/sqlite/attached.h"

using namespace quire;
using namespace quire::test;

TEST_CASE_METHOD(Attached, "times are compared as instants, however they are spelt") {
  make({"create table t (id int, at timestamp, day date)"});
  if (GENERATE(false, true)) own({"create index a on t (at)", "create index d on t (day)"});
  sqlite.run(
      "insert into t values (1, '2025-01-02 03:04:05.500000', '2025-01-02 00:00:00'),"
      "(2, '2025-01-02 03:04:05', '2025-01-03'), (3, '2025-01-02', '2025-01-01')");
  CHECK(sql("select at from t order by at") ==
        "2025-01-02 00:00:00\n2025-01-02 03:04:05\n2025-01-02 03:04:05.500000\n");
  for (const std::string time : {"'2025-01-02 03:04:05.500000'", "'2025-01-02 03:04:05.5'",
                                 "'2025-01-02T03:04:05.500Z'", "'2025-01-01 23:04:05.5-04:00'"}) {
    INFO(time);
    CHECK(sql("select id from t where at = " + time) == "1\n");
    CHECK(sql("select id from t where " + time + " <= at") == "1\n");
    CHECK(sql("select id from t where at in ('x', " + time + ')') == "1\n");
    CHECK(sql("select id from t where at < " + time + " order by id") == "2\n3\n");
  }
  CHECK(sql("select id from t where at = '2025-01-02 03:04:05.000000'") == "2\n");
  CHECK(sql("select id from t where day = '2025-01-02 00:00:00'") == "1\n");
  CHECK(sql("select a.id, b.id from t a join t b on a.day = b.at") == "1,3\n");
  CHECK(sql("select count(*) from t where at >= '2025-01' and at < '2025-02'") == "3\n");
}

TEST_CASE_METHOD(Attached, "a wide decimal is a number, unless SQLite would round it") {
  make({"create table t (id int, m decimal(18,8))"});
  sqlite.run("insert into t values (1, 5), (2, 20000000.12345678), (3, 100000000.5)");
  CHECK(sql("select max(m), min(-m) from t") == "100000000.5,-100000000.5\n");
  CHECK(sql("update t set m = m + 0.01 where id = 1; select m from t order by m") ==
        "5.01\n20000000.12345678\n100000000.5\n");

  sqlite.run("insert into t values (4, '-1234567890.12345678'); update t set id = id + 10");
  CHECK_HAS(sql("select max(m) from t"), "read the hidden column \"m as text\"");
  CHECK(sql(R"(select "m as text" from t where id = 14)") == "-1234567890.12345678\n");
  CHECK(sql(R"(select id from (select id, "m as text" collate quire_number n from t))"
            " where n < 30000000 order by n desc") == "12\n11\n14\n");
  CHECK(sql("update t set m = coalesce(null, m) from (select 1) where id = 13; update t set m = "
            "200000000.5 where id = 12; select sum(m) from t where id in (12, 13)") ==
        "300000001\n");
  CHECK(sql("select * from t where id = 11") == "11,5.01\n");
  CHECK_HAS(sql(R"(update t set "m as text" = '1')"), "cannot be set");
}

TEST_CASE_METHOD(Attached, "a real that cannot tell a decimal's last digit is not stored") {
  const std::string start =
      GENERATE("1234567890123456.78", "1234567890123450", "123456789012345.5");
  make({"create table t (m decimal(18,2))", "insert into t values (" + start + ')'});
  CHECK_HAS(sql("update t set m = m + 0.01"), "20: column \"m\"");
  CHECK_HAS(sql("insert into t values (1234567890123456.78)"), "give the number as text");
  CHECK(stored("select count(*) from t where m = " + start) == "1 ");
}

TEST_CASE_METHOD(Attached, "a row value before \"in\" finds text that equals its numbers") {
  make({"create table t (a text, b text)", "insert into t values ('01', '02'), ('3', '4')"});
  sqlite.run("create table n (x int, y int); insert into n values (1, 2), (3, 4)");
  const std::string query = "select a from t where (a, b) in (select x, y from n) order by +a";
  CHECK(sql(query) == "01\n3\n");

  sqlite.run("insert into t select 'k' || key, '' from json_each('[" + repeated("0,", 500) +
             "0]')");
  own({"create index by_both on t (a, b)"});
  CHECK_HAS(sql(query), "write +a there");
  sqlite.run("create temp view v as " + query);
  CHECK_HAS(sql("select * from v"), "write +a there");
  sqlite.run("drop view v");
  CHECK(sql("select a from t where (+a, +b) in (select x, y from n) order by +a") == "01\n3\n");
  CHECK(sql("select a from n cross join t on a = x and b = y") == "01\n3\n");
}

TEST_CASE_METHOD(Attached, "an insert does not read its own rows under the table's other name") {
  make({"create table t (id int primary key, n int)", "insert into t values (1, 1), (2, 2)"});
  sqlite.run("create virtual table temp.other using quire('" + path + "', T)");
  sqlite.run(GENERATE("", "begin"));
  CHECK(sql("insert into t select id + 10, n from other where id < 100; select changes()") ==
        "2\n");
  CHECK(sql("insert into other select key + 50, (select count(*) from t where id > key - 9) from "
            "json_each('[0, 0]'); select n from t where id >= 50") == "4\n4\n");
  CHECK_HAS(sql("replace into t select id + 1, n from other"), "use one name for both");
  CHECK(sql("select count(*), sum(n) from other") == "6,14\n");
}

TEST_CASE_METHOD(Attached, "only the statement that inserts rows is kept from them") {
  make({"create table t (id int primary key)", "insert into t values (1)"});
  attach("other_");
  sqlite.run("select * from other_t; create table log (n); begin");
  for (int i = 0; i < 3; ++i)
    sqlite.run("insert into t values ((select max(id) + 1 from other_t))");
  {
    Sqlite::Query insert(sqlite, "insert into t values (5), (6) returning id");
    CHECK(insert.next() == "5\n");
    CHECK(sql("select count(*) from t") == "6\n");
  }
  const auto logged = [](sqlite3_context* context, int /*count*/, sqlite3_value** values) {
    sqlite3_exec(sqlite3_context_db_handle(context), "insert into log values (1)", nullptr, nullptr,
                 nullptr);
    sqlite3_result_value(context, values[0]);
  };
  sqlite3_create_function(sqlite.handle(), "logged", 1, SQLITE_UTF8, nullptr, logged, nullptr,
                          nullptr);
  CHECK(sql("insert into t select logged(id + 10) from other_t where id < 50; select count(*) from "
            "t") == "12\n");
}

TEST_CASE_METHOD(Attached, "a prepared update changes all its rows once a unique index has gone") {
  make({"create table t (id int primary key, a int, n int)", "create unique index by_a on t (a)",
        "insert into t values (1, 7, 0)"});
  Sqlite::Query update(sqlite, "update t set n = 1 where a = 7");
  Sqlite::Query by_key(sqlite, "delete from t where id = 1");
  own({"drop index by_a", "insert into t values (2, 7, 0), (3, 7, 0)"});
  update.next();
  CHECK(stored("select n from t") == "1 1 1 ");
  own({"drop table t", "create table t (id int, a int, n int)",
       "insert into t (id) values (1), (1)"});
  CHECK_THROWS(by_key.next());
  CHECK(stored("select id from t") == "1 1 ");
}

TEST_CASE_METHOD(Attached, "an update that replaces rows does not mix two of them") {
  make({"create table t (id int primary key, a int, b int)",
        "insert into t values (1, 1, 100), (2, 2, 200), (5, 5, 500)"});
  sqlite.run(GENERATE("", "begin"));
  CHECK_HAS(sql("update or replace t set id = id + 1, a = a * 10"), "change the ids in two steps");
  CHECK(sql("select * from t") == "1,1,100\n2,2,200\n5,5,500\n");
  CHECK(sql("update or replace t set id = id - 1, a = a * 10; select * from t order by id") ==
        "0,10,100\n1,20,200\n4,50,500\n");
}

TEST_CASE_METHOD(Attached, "\"returning\" is refused where it would show NULL for a stored value") {
  make({"create table t (id int primary key autoincrement, n int not null default 7, s text)"});
  CHECK(sql("insert into t values (1, 2, 'a') returning *") == "1,2,a\n");
  CHECK(sql("insert into t (s) values ('b') returning s") == "b\n");
  for (const std::string list : {"id", "*", "n + 1 as more"})
    CHECK_HAS(sql("insert into t (s) values ('c') returning " + list), "use last_insert_rowid()");
  CHECK(stored("select id from t") == "1 2 ");
}

TEST_CASE_METHOD(Attached, "a temporary view may use a Quire table, and no trigger may") {
  make({"create table t (n int)", "insert into t values (1)"});
  CHECK(sql("create temp view v as select n from t; select * from v") == "1\n");
  CHECK_HAS(sql("create temp table u (n); create temp trigger copy after insert on u begin insert "
                "into t values (new.n); end; insert into u values (2)"),
            "unsafe use");
}
