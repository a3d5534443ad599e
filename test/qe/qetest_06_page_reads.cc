// No plan reads much more than it needs. Reads are counted from parsing on, the planner's included.
#include <fmt/core.h>

#include "test/support/catch.h"
#include "test/support/sql_session.h"

using namespace quire;
using namespace quire::test;

namespace {

class Shop : public SqlSession {
 public:
  // Made once: orders has over 1,000 pages, and each of the others over 50.
  static Shop& get() {
    static Shop shop;
    return shop;
  }

 private:
  Shop() {
    run("create table digits (d int)");
    run("insert into digits values (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)");
    create_numbers(40'000);
    run("create table orders (id int primary key, cust int, name text, x int, note text)");
    run(
        fmt::format("insert into orders select n, n * 7 % 10000, case n % 2 when 0 then 'Customer' "
                    "else 'cUSTOMER' end || n, n * 13 % 40000, '{}' from numbers",
                    std::string(80, '.')));
    run("create index by_cust on orders (cust)");
    run("create index by_name on orders (name)");
    run("create table custs (id int primary key, name text)");
    run("insert into custs select n, 'c' || n from numbers where n < 10000");
    for (const char* name : {"p", "q"}) {
      run(fmt::format("create table {} (shop int, id int, v int, primary key (shop, id))", name));
      run(fmt::format("insert into {} select n % 2, n / 2, n from numbers where n < 10000", name));
    }
    for (const char* name : {"a", "b", "c"})
      run(fmt::format(
          "create table {} as select n k, n % 2 flag, n * 3 % 10000 g from numbers where n < 10000",
          name));
  }
};

// The most rows that any operator gives.
std::uint64_t widest_step(const std::string& query) {
  const std::string plan = Shop::get().run("explain analyze " + query).answer;
  std::uint64_t most = 0;
  for (std::size_t at = 0; (at = plan.find("[rows: ", at)) != std::string::npos;)
    most = std::max(most, std::stoul(plan.substr(at += 7)));
  return most;
}

}  // namespace

TEST_CASE("a query that wants few rows reads few pages") {
  const auto [query, answer, most] = GENERATE(table<std::string, std::string, std::uint64_t>({
      {"select x from orders where id = 1", "13 ", 5},
      {"select count(x) from orders where id > 39990 and id > 0", "9 ", 30},
      {"select count(x) from orders where id > 0 and 39990 < id and id < 99999", "9 ", 30},
      {"select count(x) from orders where id > 0 and cust between 7 and 7", "4 ", 40},
      {"select max(id) from orders", "39999 ", 30},
      {"select max(id) - min(cust) from orders", "39999 ", 50},
      {"select min(id) from p where shop = 1", "0 ", 30},
      {"select x from orders where id = (select max(id) from orders)", "39987 ", 40},
      {"select id from orders where id = 5 or cust = 7", "1 5 10001 20001 30001 ", 40},
      {"select v from p where shop = 1 and (id = 5 or id > 4998)", "11 9999 ", 40},
      {"select v from p where shop in (0, 1) and id in (3, 4)", "6 8 7 9 ", 40},
      {"select sum(x) from orders group by id limit 2", "0 13 ", 40},
      {"select id from orders group by id order by id desc limit 2", "39999 39998 ", 40},
      {"select distinct x % 2 from orders limit 2", "0 1 ", 20},
      {"select count(x) from orders where name like 'customer3999%'", "11 ", 90},
      {"select count(*) from orders where cust < 500", "2000 ", 30},
      {"select id from orders order by cust desc, x limit 2", "12857 22857 ", 50},
      {"select x from orders where false", "", 20},
      {"select x from (select id, x + 1 x from orders) where id = 1", "14 ", 5},
      {"select n from (select cust, count(x) n from orders group by cust) where cust = 7", "4 ",
       30},
      {"select count(x) from orders where id in (select id from custs where id < 3)", "3 ", 50},
      {"select q.v from p join q on p.shop = q.shop and p.id = q.id where p.shop = 1 and p.id < 2",
       "1 3 ", 100},
      {"select count(x) from orders join custs c on c.id = cust where c.name = 'c7'", "4 ", 200},
      {"select count(x) from orders left join custs c on c.id = cust where c.id = 7", "4 ", 70},
      {"select count(x) from custs c left join orders o on o.cust = c.id or o.id = c.id where c.id "
       "= 7",
       "5 ", 80},
      {"select c.name from orders o join custs c on c.id = cust order by o.id desc limit 1",
       "c9993 ", 90},
  }));
  const Shop::Work work = Shop::get().run(query);
  INFO(query << '\n' << Shop::get().run("explain " + query).answer);
  CHECK(work.answer == answer);
  CHECK(work.reads <= most);
}

TEST_CASE("a query that wants most rows reads each page once") {
  Shop& shop = Shop::get();
  const std::uint64_t pages = shop.run("select count(x) from orders").reads;
  CHECK(pages > 1000);
  for (const char* query :
       {"select sum(x) from orders where cust > 10", "select x from orders order by x limit 1",
        "select count(x) from custs c join orders on c.id = cust"})
    CHECK(shop.run(query).reads < pages + 200);
  const Shop::Work join =
      shop.run("select count(q.v) from p join q on p.shop = q.shop and p.id = q.id");
  CHECK(join.answer == "10000 ");
  CHECK(join.reads < 250);
}

TEST_CASE("a guess that is far too low does not make a join read a table again and again") {
  const std::string all_of_a = "a.k + 0 = k and a.g + 0 = g and a.flag + 0 = flag";
  for (const char* join : {"p on p.shop = a.flag and p.v = a.k", "p on p.shop = 1 and p.v = a.k"})
    CHECK(Shop::get()
              .run(fmt::format("select count(*) from a left join {} where {}", join, all_of_a))
              .reads < 5500);
}

TEST_CASE("a long list costs one descent for each value") {
  std::string list = "1";
  for (int i = 1; i < 3000; ++i) list += fmt::format(", {}", i * 13);
  const Shop::Work work = Shop::get().run("select count(x) from orders where id in (" + list + ")");
  CHECK(work.answer == "3000 ");
  CHECK(work.reads < 5 * 3000);
}

TEST_CASE("the order in which tables are written makes no step of a join large") {
  CHECK(widest_step("select count(*) from a, b, c where a.g = c.k and b.g = c.g") == 10'000);
  CHECK(widest_step(
            "select count(*) from a join b on a.flag = b.flag join c on c.k = a.g and c.g = b.k") ==
        10'000);
  std::string tables = "digits t0";
  std::string tests = "true";
  for (int i = 1; i < 64; ++i) {
    tables += fmt::format(", digits t{}", i * 37 % 64);
    tests += fmt::format(" and t{}.d = t{}.d", i - 1, i);
  }
  CHECK(widest_step("select count(*) from " + tables + " where " + tests) == 10);
}
