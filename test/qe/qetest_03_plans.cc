#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

struct Shop : TestShell {
  Shop() {
    run("create table items (id int primary key, kind text, price real, added date); create index "
        "by_kind on items (kind, price);"
        "create table sales (item int, amount int);"
        "insert into items values (1, 'pen', 1.1, '2024-03-01'), (2, 'pen', 6.4, '2024-01-15'), "
        "(3, 'ink', null, null);"
        "insert into sales values (1, 5), (2, 1), (1, 2)");
  }
  std::string plan(const std::string& query) { return run("explain " + query); }
};

}  // namespace

TEST_CASE_METHOD(Shop, "an index is used where one fits") {
  CHECK_HAS(plan("select * from items where 2 = id and kind = 'pen'"),
            "index scan items using items_pkey (id = 2)");
  CHECK_HAS(plan("select * from items where kind = 'pen' and price > 2"),
            "using by_kind (kind = 'pen' and price > 2)");
  CHECK_HAS(plan("select * from items where id between 1 and 1 + 1"),
            "using items_pkey (id >= 1 and id <= 2)");
  CHECK_HAS(plan("delete from items where kind in ('a', 'b')"), "using by_kind");
  CHECK_HAS(plan("select * from items where price > 2"), "table scan items where price > 2");
  CHECK(run("select count(*) from items") == "count(*)\n3\n");
}

TEST_CASE_METHOD(Shop, "order by needs no sort where an index has the order") {
  CHECK(!contains(plan("select * from items order by id desc"), "sort"));
  CHECK(!contains(plan("select * from items where kind = 'pen' order by price"), "sort"));
  CHECK_HAS(plan("select * from items order by kind, price desc"), "sort by");
}

TEST_CASE_METHOD(Shop, "a join goes by an index if there is one, and else by hashing") {
  CHECK_HAS(plan("select * from sales join items on item = id"),
            "index scan items using items_pkey (id = item)");
  CHECK_HAS(plan("select * from items join sales on item = id"), "hash join on id = item");
  CHECK_HAS(plan("select * from items join sales on item < id"), "block nested-loop join");
  CHECK_HAS(plan("analyze select * from items where id = 2"), "[rows: 1, page reads: 3]");
}

TEST_CASE_METHOD(Shop, "a literal means what it would in its column") {
  CHECK(run("select id from items where price = 6.4") == "id\n2\n");
  CHECK(run("select id from items where added < '2024-02-01'") == "id\n2\n");
  CHECK_HAS(run("select id from items where added < 'soon'"),
            "cannot compare added, which is a date, with 'soon'");
  CHECK_HAS(run("select id from items where kind = 1"), "cannot compare");
}

TEST_CASE_METHOD(Shop,
                 "an update meets each row once, even if it moves the row along its own index") {
  CHECK(run("update items set id = id + 10 where id > 0; select id from items order by id") ==
        "id\n11\n12\n13\n");
}

TEST_CASE_METHOD(Shop, "overflow and division by zero are errors") {
  for (const char* sum : {"9223372036854775807 + 1", "-9223372036854775808 / -1",
                          "- -9223372036854775808", "1e308 * 10", "9223372036854775808",
                          "sum(id + 9223372036854775000) from items", "sum(1e308) from items"}) {
    CHECK_HAS(run(std::string("select ") + sum), "overflow");
  }
  CHECK_HAS(run("select 1 / (id - 1) from items"), "division by zero");
  CHECK_HAS(run("update items set id = id * 1073741824"), "out of its range");
  CHECK(run("select sum(id) from items") == "sum(id)\n6\n");
}

TEST_CASE_METHOD(Shop, "what cannot be meant is refused") {
  CHECK_HAS(run("select id, count(*) from items"), "\"id\" must be in group by");
  CHECK_HAS(run("select * from items where count(*) > 1"), "count(*) is not allowed here");
  CHECK_HAS(run("select id from items a join items b on a.id = b.id"), "ambiguous");
  CHECK_HAS(run("select * from items where id"), "where true or false is needed");
  CHECK_HAS(run("delete from items wher id = 1"), "did you mean \"where\"");
  CHECK_HAS(run("select * from items wher id = 1"), "did you mean \"where\"");
}
