// Timestamps and decimals: their text, their arithmetic, and their order in indexes and joins.
#include <fmt/core.h>

#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

struct Till : TestShell {
  Till() {
    run("create table sales (id int, at datetime, day date, price numeric(10,2), qty int, rate "
        "double);"
        "insert into sales values (1, '2024-02-29 14:05:07.25', '2024-02-29', 19.99, 3, 0.5),"
        "(2, '1969-12-31T23:59:59.999999', '1969-12-31', '-0.05', 1, 19.99), (3, null, null, null, "
        "2, null)");
  }
};

}  // namespace

TEST_CASE_METHOD(Till, "times and decimals give these values") {
  const auto [expression, value] = GENERATE(table<std::string, std::string>({
      {"at, price, timestamp '2024-03-01', timestamp '2024-03-01T00:30+01:00'",
       "2024-02-29 14:05:07.25,19.99,2024-03-01 00:00:00,2024-02-29 23:30:00"},
      {"timestamp '0001-01-01 00:00Z', timestamp '9999-12-31 23:59:59.9999999 UTC', timestamp "
       "'2024-03-01 9:00 -0530'",
       "0001-01-01 00:00:00,9999-12-31 23:59:59.999999,2024-03-01 14:30:00"},
      {"cast(at as date), cast(day as timestamp), cast(at as text), cast(' 2024-03-01 14:05 ' as "
       "date)",
       "2024-02-29,2024-02-29 00:00:00,2024-02-29 14:05:07.25,2024-03-01"},
      {"at > day, at < '2024-03-01', day < '2024-02-29 00:00:01', coalesce(day, at), at < "
       "current_date",
       "true,true,true,2024-02-29 00:00:00,true"},
      {"extract(year from at), extract(quarter from at), extract(month from day), extract(day from "
       "at), "
       "extract(doy from at), extract(dow from at), extract(week from at)",
       "2024,1,2,29,60,4,9"},
      {"extract(hour from at), extract(minute from at), extract(second from at), extract(epoch "
       "from at), "
       "extract(microseconds from at), extract(hour from day)",
       "14,5,7.25,1709215507.25,7250000,0"},
      {"extract(week from '2021-01-03'), extract(isodow from '2021-01-03'), extract(week from "
       "'2024-12-30'), "
       "extract(year from '1969-12-31 23:59'), extract(year from null)",
       "53,7,1,1969,"},
      {"price * qty, price + 0.001, price - 20, -price, abs(-price), price * price, price * 1.10",
       "59.97,19.991,-0.01,-19.99,19.99,399.6001,21.9890"},
      {"price * (1 - 0.07), price * -(0.1 + 0.2), 0.1 + 0.2, price / 2, price * rate, 7 / 2 * "
       "price",
       "18.5907,-5.997,0.30000000000000004,9.995,9.995,59.97"},
      {"round(price), round(price, 1), round(price, 5), round(price, -1), round(price * 0.5, 2), "
       "round(price, qty - 2)",
       "20,20.0,19.99,20,10.00,20.00"},
      {"cast(2.675 as decimal(5,2)), cast('-0.5' as decimal(1)), cast(price as int), cast(price as "
       "double), price || '!'",
       "2.68,-1,19,19.99,19.99!"},
      {"cast(1234567890123456.78 as decimal(18,2)) + 0.01, cast(1e3 as numeric(6,2))",
       "1234567890123456.79,1000.00"},
      {"coalesce(price, 0), coalesce(nullif(price, 19.99), 0.125), case when qty > 2 then qty else "
       "price end",
       "19.99,0.125,3.00"},
      {"price = 19.990, price = '19.99', price < 19.9900000000000001, price in (1, 19.99), price > "
       "1e300",
       "true,true,true,true,false"},
  }));
  CHECK(rows("select " + expression + " from sales where id = 1") == value);
}

TEST_CASE_METHOD(Till, "what is no such value, or does not fit, is refused by name") {
  const auto [statement, words] = GENERATE(table<std::string, std::string>({
      {"update sales set price = 1.999",
       "\"price\" is decimal(10,2), and 1.999 has too many digits after"},
      {"update sales set price = price * 1.1",
       "21.989 has too many digits after the point; round it"},
      {"update sales set price = 0.100000000000000000000001", "too many digits after"},
      {"insert into sales (price) values (0.10000000000000001)", "too many digits after"},
      {"insert into sales (price) values (100000000)", "too many digits before"},
      {"insert into sales (price) values (-1e30)", "too many digits before"},
      {"insert into sales (price) values ('NaN')", "is not a number"},
      {"update sales set qty = price", "19.99 is not a whole number"},
      {"update sales set at = '2023-02-29 10:00'",
       "\"at\" is timestamp, and '2023-02-29 10:00' is not a time"},
      {"update sales set at = '2024-01-01 24:00'", "is not a time"},
      {"update sales set at = '2024-01-01 10:00:60'", "is not a time"},
      {"update sales set at = '0001-01-01 00:00+01'", "is not a time"},
      {"update sales set at = 5", "is an integer"},
      {"update sales set day = at", "has a time of day"},
      {"select price * 999999999999999 from sales", "overflow in price * "},
      {"select price * 0.00000000000000001 from sales", "more than 18 decimals"},
      {"select sum(cast(qty * 300000000000000000 as decimal(18))) from sales", "overflow in sum("},
      {"select cast(price as decimal(3,2)) from sales", "cannot cast 19.99 as decimal(3,2)"},
      {"select price % 2 from sales", "has a decimal"},
      {"select extract(yaer from at) from sales", "did you mean \"year\""},
      {"select extract(year from qty) from sales", "a date or a timestamp is needed"},
      {"select 1 from sales where at = 1", "cannot compare"},
      {"create table t (a decimal(19,2))", "1 to 18 digits"},
      {"create table t (a decimal(2,3))", "1 to 18 digits"},
      {"create table t (a numeric)", "as in decimal(10,2)"},
  }));
  const std::string before = run("select * from sales");
  CHECK_HAS(run(statement), words);
  CHECK(run("select * from sales") == before);
}

TEST_CASE_METHOD(Till, "aggregates and new tables keep the scale") {
  CHECK(rows("select sum(price), avg(price), min(price), max(at), sum(price * qty) from sales") ==
        "19.94,9.97,-0.05,2024-02-29 14:05:07.25,59.92");
  run("create table copy as select price, price * price square, at from sales");
  CHECK(rows("describe copy") ==
        "price,\"decimal(10,2)\",false,\nsquare,\"decimal(18,4)\",false,\nat,timestamp,false,");
  CHECK(rows("select a.id, b.id from sales a join sales b on a.price = b.rate") == "1,2");
  CHECK(TestShell("json").run("select cast(1.5 as decimal(3,2)) d, timestamp '2024-03-01' t") ==
        "[{\"d\":1.50,\"t\":\"2024-03-01 00:00:00\"}]\n");
}

TEST_CASE_METHOD(TestShell, "a sum of cents is exact where one of doubles is not") {
  run("create table t (exact decimal(18,2), rough double); insert into t values " +
      repeated("(0.1, 0.1), ", 999) + "(1234567890123456.78, 0.1)");
  CHECK(rows("select sum(exact), sum(rough) = 100 from t") == "1234567890123556.68,false");
}

TEST_CASE_METHOD(TestShell, "the words of types and rules are still names") {
  CHECK(run("create table savepoint (timestamp int, decimal int, default int, current_date int, "
            "extract int,"
            "constraint int primary key, unique int, foreign int, references int, excluded int, to "
            "int);"
            "insert into savepoint values (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11);"
            "update savepoint set timestamp = default; alter table savepoint drop foreign;"
            "alter table savepoint rename to to conflict") == "");
  CHECK(rows("select timestamp, current_date, extract, constraint, conflict from savepoint") ==
        "3,4,5,6,11");
}

// "+ 0" and the like hide a column from the index, the prefilter and the hash.
TEST_CASE_METHOD(TestShell, "indexes, scans and joins agree with plain comparison across types") {
  const std::vector<std::vector<std::string>> families{
      {"int", "bigint", "decimal(18)", "decimal(18,2)", "decimal(18,17)", "double", "real"},
      {"date", "timestamp"}};
  const std::vector<std::vector<std::string>> values{
      {"0", "1", "-1", "0.5", "-0.5", "0.1", "1.25", "-1.255", "0.10000000000000001", "2147483647",
       "9007199254740993", "1234567890123456.78", "1234567890123456.77", "-999999999999999999",
       "1e18", "-1e300", "'NaN'"},
      {"'1969-12-31'", "'1969-12-31 12:00'", "'1970-01-01'", "'1970-01-01 00:00:00.000001'",
       "'0001-01-01'", "'9999-12-31 23:59'"}};
  const std::size_t family = GENERATE(0U, 1U);
  const std::vector<std::string>& types = families[family];
  for (std::size_t i = 0; i < types.size(); ++i) {
    run(fmt::format("begin; create table plain{0} (v {1}); create table keyed{0} (v {1} unique)", i,
                    types[i]));
    for (const std::string& value : values[family])
      run(fmt::format("insert into keyed{} values ({})", i, value));
    run(fmt::format("insert into plain{0} select * from keyed{0}; commit", i));
  }
  for (std::size_t i = 0; i < types.size(); ++i) {
    for (const std::string op : {"=", "<", ">="}) {
      const auto require_same = [&](const std::string& others, const std::string& value) {
        const auto count = [&](const char* table, const char* column) {
          return rows(fmt::format("select count(*) from {}{}{} a where {} {} {}", others, table, i,
                                  column, op, value));
        };
        CAPTURE(types[i], op, others, value);
        const std::string expected = count("plain", "coalesce(a.v, a.v)");
        if (contains(expected, "cannot compare")) return;
        CHECK(count("plain", "a.v") == expected);
        CHECK(count("keyed", "a.v") == expected);
        if (!others.empty())
          CHECK(rows(fmt::format("select sum(cast(a.v {} b.v as int)) from {}plain{} a", op, others,
                                 i)) == expected);
      };
      for (const std::string& value : values[family]) require_same("", value);
      for (std::size_t j = 0; j < types.size(); ++j)
        require_same(fmt::format("plain{} b, ", j), "b.v");
    }
  }
}
