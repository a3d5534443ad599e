// Queries that want a few rows of a large table, and that a simple plan would answer by reading all
// of it. Each must read under 100 pages, with those of the planner.
#include <fmt/core.h>

#include "test/support/catch.h"
#include "test/support/sql_session.h"

using namespace quire;
using namespace quire::test;

namespace {

// An order's day is its id times 7, modulo 1,000, and its customer is its id modulo 50,000. Each
// even order is paid.
struct LargeShop : SqlSession {
  static LargeShop& get() {
    static LargeShop shop;
    return shop;
  }

  LargeShop() {
    create_numbers(200'000);
    run("create table orders (id int primary key, day int not null, customer int, note text)");
    run("insert into orders select n, n * 7 % 1000, n % 50000, 'note' from numbers");
    run("create index by_day on orders (day, id)");
    run("create index by_customer on orders (customer)");
    run("create table payments (id int primary key, sale int, amount int)");
    run("insert into payments select n, n - n % 2, n % 100 from numbers");
    run("create index by_sale on payments (sale)");
    run("create table wanted (id int)");
    run("insert into wanted values (6), (7), (123456), (200001)");
  }
};

}  // namespace

TEST_CASE("a query for a few of 200,000 rows reads under 100 pages") {
  const auto [query, answer] = GENERATE(table<std::string, std::string>({
      // The next rows after a key.
      {"select sum(id), max(note) from (select * from orders where day > 700 or (day = 700 and id "
       "> 190100) order by day, id limit 20)",
       "1813573,note "},
      {"select id from orders where day < 700 or (day = 700 and id < 1100) order by day desc, id "
       "desc limit 2",
       "100 199957 "},
      {"select id from orders where day >= 700 and (day > 700 or id > 198100) order by day, id "
       "limit 2",
       "199100 243 "},
      {"select count(*) from orders", "200000 "},
      {"select count(*) + 1 from orders o having count(*) > 0", "200001 "},
      // Subqueries that have far more rows than are needed.
      {"select sum(id) from (select id from orders where id in (select sale from payments) order "
       "by id desc limit 20)",
       "3999580 "},
      {"select id from orders where id in (select sale from payments where amount = 98) order by "
       "id limit 1",
       "98 "},
      {"select id from wanted where id not in (select sale from payments)", "7 200001 "},
      {"select id from orders where id between 10 and 14 and id not in (select sale from payments)",
       "11 13 "},
      // Left joins.
      {"select w.id, note from wanted w left join orders o on o.id = w.id",
       "6,note 7,note 123456,note 200001, "},
      {"select w.id from wanted w left join payments p on sale = w.id where p.id is null",
       "7 200001 "},
      {"select id, total from wanted left join (select sale, sum(amount) total from payments group "
       "by sale) on sale = id",
       "6,13 7, 123456,113 200001, "},
      {"select id, sale from wanted left join (select distinct sale from payments) on sale = id",
       "6,6 7, 123456,123456 200001, "},
      {"select o.id, amount from orders o left join payments on sale = o.id order by o.id desc "
       "limit 2",
       "199999, 199998,98 "},
      // Joins by ranges and by values that could raise an error.
      {"select count(note) from wanted w join orders o on o.id between w.id - 1 and w.id + 1",
       "9 "},
      {"select count(note) from wanted v, wanted w, orders o where v.id = w.id and o.id >= 2 * "
       "w.id "
       "/ 2 and o.id < cast(w.id || '' as int) + 2",
       "6 "},
      {"select count(note) from wanted v join wanted w using (id) left join orders o on o.id "
       "between w.id - 1 and w.id + 1",
       "9 "},
      {"select count(note) from wanted v join wanted w using (id) join orders o on o.id = w.id + 1 "
       "or o.id = w.id - 1",
       "6 "},
      {"select count(note) from wanted v join wanted w using (id) left join orders o on w.id > 6 "
       "and (o.id = 7 / (w.id - 6) or o.id = w.id - 1)",
       "5 "},
      // A join key that every branch of an "or" has.
      {"select p.id from orders o, payments p where (sale = o.id and customer = 2 and amount = 2) "
       "or (o.id = sale and customer = 4 and amount = 5 and o.id < 9) order by 1",
       "2 5 50002 100002 150002 "},
  }));
  const SqlSession::Work work = LargeShop::get().run(query);
  INFO(query << '\n' << LargeShop::get().answer("explain " + query));
  CHECK(work.answer == answer);
  CHECK(work.reads < 100);
}

TEST_CASE("the next rows after a key are as cheap with parameters, wherever the key is") {
  LargeShop& shop = LargeShop::get();
  sql::Execution execution(shop.session(),
                           prepare("select day, note from orders where day > ? or (day = ? and id "
                                   "> ?) order by day, id limit 20"));
  for (const int day : {0, 500, 998}) {
    const Datum key = Datum::of_integer(day);
    const auto work = shop.run(execution, shop.session(), {key, key, Datum::of_integer(200'000)});
    CHECK(work.answer == repeated(fmt::format("{},note ", day + 1), 20));
    CHECK(work.reads < 100);
  }
  CHECK(execution.times_compiled() == 1);
}

TEST_CASE("lookups in a subquery give way to reading it once, when the rows are many") {
  LargeShop& shop = LargeShop::get();
  const std::uint64_t both_tables = shop.run("select max(note) from orders").reads +
                                    shop.run("select max(amount) from payments").reads;
  for (const char* query :
       {"select count(note) from orders where id + 0 not in (select sale from payments)",
        "select count(note) from orders o left join payments p on sale = o.id where o.id + 0 = "
        "o.id and p.id is null"}) {
    CAPTURE(query);
    const SqlSession::Work work = shop.run(query);
    CHECK(work.answer == "100000 ");
    CHECK(work.reads < 3 * both_tables);
  }
}

TEST_CASE_METHOD(SqlSession, "the count of rows of 500 KB reads none of them") {
  run("create table files (content text)");
  const std::string content(500'000, 'x');
  for (int i = 0; i < 20; ++i) run("insert into files values (?)", {Datum::of_text(content)});
  const Work work = run("select count(*) from files");
  CHECK(work.answer == "20 ");
  CHECK(work.reads < 5);
}
