// Changes made through SQLite: conflicts, transactions, and others who have the directory open.
#include "test/sqlite/attached.h"
#include "test/support/child.h"
#include "test/support/shell.h"

using namespace quire;
using namespace quire::test;

namespace {

struct Shop : Attached {
  Shop() {
    make(
        {"create table people (id int primary key autoincrement, email text unique, age int not "
         "null, town text not null default 'Oslo')",
         "create table orders (n int, buyer int references people on delete cascade)",
         "insert into people (email, age) values ('a', 10), ('b', 20)",
         "insert into orders values (1, 1), (2, 2)"});
  }
  std::string ages() const { return stored("select age from people order by id"); }
  std::string numbers() const { return stored("select n from orders order by n"); }
};

}  // namespace

TEST_CASE_METHOD(Shop, "an insert gets the next id and the defaults, and a delete cascades") {
  CHECK(sql("insert into people (age) values (30); select last_insert_rowid(), changes(), town "
            "from people where age = 30") == "3,1,Oslo\n");
  CHECK(sql("update people set age = age + 1, id = id + 10 where id = 3; delete from people where "
            "email = 'a'")
            .empty());
  CHECK(stored("select id + age from people order by id") == "22 44 ");
  CHECK(numbers() == "2 ");
  CHECK_HAS(sql("update orders set rowid = 9"), "cannot be set");
  CHECK_HAS(sql("insert into people (rowid, age) values (0, 1)"), "cannot be set");
  CHECK(db.check().empty());
}

TEST_CASE_METHOD(Shop, "a broken rule has SQLite's code and Quire's message, and changes nothing") {
  CHECK_HAS(sql("insert into people (id, age) values (7, 1), (1, 1)"),
            "1555: table \"people\": duplicate key: id = 1");
  CHECK_HAS(sql("update people set email = 'c'"),
            "2067: table \"people\": duplicate key: email = 'c'");
  CHECK_HAS(sql("update people set age = nullif(age + 1, 21)"), "1299: ");
  CHECK_HAS(sql("insert into orders values (3, 1), (4, 9)"), "787: ");
  CHECK_HAS(sql("insert or ignore into orders values (3, 1), (4, 9)"),
            "no row of \"people\" with id = 9");
  CHECK_HAS(sql("insert into people (email, age) values (hex(zeroblob(34000000)), 1)"), "18: ");
  CHECK(ages() == "10 20 ");
  CHECK(numbers() == "1 2 ");
  CHECK(stored("select id from people where email in ('a', 'b')") == "1 2 ");
}

TEST_CASE_METHOD(Shop, "each conflict clause does what it does to a table of SQLite's") {
  const auto [clause, left] =
      GENERATE(table<std::string, std::string>({{"abort", "10 20 30 "},
                                                {"rollback", "10 20 "},
                                                {"fail", "10 20 30 40 "},
                                                {"ignore", "10 20 30 40 60 "},
                                                {"replace", "10 30 40 50 60 "}}));
  INFO(clause);
  sqlite.run("begin; insert into people (age) values (30)");
  sql("insert or " + clause + " into people (email, age) values ('x', 40), ('b', 50), ('y', 60)");
  sql("commit");
  CHECK(ages() == left);
}

TEST_CASE_METHOD(Shop,
                 "a replace keeps the rows that refer to its key, and if it fails erases none") {
  CHECK(sql("replace into people values (1, 'a', 11, 'Rome')").empty());
  CHECK(numbers() == "1 2 ");
  sqlite.run("begin");
  CHECK_HAS(sql("replace into people values (1, 'b', null, 'Rome')"), "1299: ");
  sqlite.run("commit");
  CHECK(ages() == "11 20 ");
  CHECK(sql("update or replace people set email = 'b' where id = 1").empty());
  CHECK(ages() == "11 ");
}

TEST_CASE_METHOD(Shop, "a transaction and its savepoints cover all tables of the directory") {
  attach("other_");
  sqlite.run(R"(
    savepoint first; savepoint early;
    insert into people (age) values (30);
    savepoint middle;
    insert into orders values (3, 3); update other_people set age = 0;
    rollback to middle;
    insert into other_orders values (4, 3);
    savepoint last; delete from people; rollback to last; release middle;)");
  CHECK(sql("select sum(age), (select sum(n) from orders) from people") == "60,7\n");
  CHECK(ages() == "10 20 ");
  SECTION("kept") {
    sqlite.run("release first");
    CHECK(ages() + numbers() == "10 20 30 1 2 4 ");
  }
  SECTION("undone") {
    const std::string undo =
        GENERATE("rollback", "rollback to early; commit", "rollback to first; commit");
    sqlite.run(undo);
    CHECK(ages() + numbers() == "10 20 1 2 ");
  }
  SECTION("left open") {
    sqlite = Sqlite();
    own({"insert into orders values (9, 1)"});
    CHECK(ages() + numbers() == "10 20 1 2 9 ");
  }
}

TEST_CASE_METHOD(Shop, "a table may be attached, changed and rolled back within a transaction") {
  sqlite.run("begin");
  attach("new_");
  CHECK_HAS(sql("insert into new_orders values (20, 1), (21, 9)"), "787: ");
  sqlite.run("insert into new_orders select n + 10, buyer from new_orders");
  const std::string end = GENERATE("commit", "rollback");
  sqlite.run(end);
  CHECK(numbers() == (end == "commit" ? "1 2 11 12 " : "1 2 "));
  CHECK(db.try_write({}).has_value());
}

TEST_CASE_METHOD(Shop, "changes that SQLite forgets to roll back are not committed") {
  sqlite.run("begin; savepoint before");
  attach("new_");
  sqlite.run("delete from new_orders; rollback to before");
  sql("commit");
  CHECK(numbers() == "1 2 ");
  CHECK(db.try_write({}).has_value());
}

TEST_CASE_METHOD(Shop, "one statement reads one snapshot, and the next sees what came since") {
  Sqlite::Query query(sqlite,
                      "select age from people union all select (select count(*) from orders where "
                      "buyer = id) from people");
  CHECK(query.next() == "10\n");
  own({"delete from people"});
  std::string rest;
  for (int i = 0; i < 4; ++i) rest += query.next();
  CHECK(rest == "20\n1\n1\n");
  CHECK(sql("select count(*) from people") == "0\n");
}

TEST_CASE_METHOD(Shop,
                 "a statement that is left unfinished does not hold the next ones back in time") {
  Sqlite::Query query(sqlite, "select age from people");
  CHECK(query.next() == "10\n");
  sqlite.run("update people set age = age + 1");
  CHECK(sql("select age from people") == "11\n21\n");
  CHECK(query.next() == "20\n");
}

TEST_CASE_METHOD(Shop, "a query that was begun in a transaction goes on after its end") {
  sqlite.run(
      "begin; insert into people (age) values (30); insert into orders values (3, 1), (4, 3)");
  Sqlite::Query query(sqlite, "select n, age from people cross join orders on buyer = id");
  CHECK(query.next() == "1,10\n");
  const std::string end = GENERATE("commit", "rollback", "delete from people where id = 1; commit");
  sqlite.run(end);
  std::string rest;
  for (std::string row = query.next(); !row.empty(); row = query.next()) rest += row;
  CHECK(rest == (end == "commit"     ? "3,10\n2,20\n4,30\n"
                 : end == "rollback" ? "2,20\n"
                                     : "2,20\n4,30\n"));
}

TEST_CASE_METHOD(Shop, "a table in use cannot be attached again, and goes on") {
  Sqlite::Query query(sqlite, "select age from people");
  CHECK(query.next() == "10\n");
  CHECK_HAS(attach(), "locked");
  CHECK(query.next() == "20\n");
  CHECK(sql("select count(*) from orders") == "2\n");
}

TEST_CASE_METHOD(Shop, "it takes turns with the shell, and gives up when the time is up") {
  CHECK(run_quire({path, "insert into orders values (3, 1)"}).status == 0);
  CHECK(sql("select count(*) from orders") == "3\n");
  {
    const Transaction other = db.write();
    CHECK_HAS(sql("pragma busy_timeout = 20; delete from orders"), "5: ");
    CHECK(sql("select count(*) from orders") == "3\n");
  }
  sqlite.run("begin; delete from orders");
  CHECK_HAS(run_quire({"--timeout", "0", path, "delete from people"}).err, "in use");
  sqlite.run("commit");
  CHECK(numbers().empty());
}

TEST_CASE_METHOD(Attached,
                 "beside a writer that does not share it reads, and writes once that is gone") {
  own({"create table t (n int)"});
  db.close();
  db = Database(path);
  attach();
  own({"insert into t values (1)"});
  CHECK(sql("select n from t") == "1\n");
  CHECK_HAS(sql("delete from t"), "5: ");
  db.close();
  CHECK(sql("insert into t values (2); select sum(n) from t") == "3\n");
}

TEST_CASE_METHOD(Attached, "processes that add to one number lose none of their changes") {
  own({"create table t (n int)", "insert into t values (0)"});
  const auto add = [&] {
    Sqlite mine;
    mine.load_extension();
    mine.run("select quire_attach('" + path + "')");
    return mine.attempt(repeated("update t set n = (select n + 1 from t);", 100));
  };
  Child first(add);
  Child second(add);
  CHECK(first.result() + second.result() == "");
  CHECK(stored("select n from t") == "200 ");
}
