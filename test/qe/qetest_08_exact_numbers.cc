// Where doubles meet integers and decimals, a result is exact or the statement is refused.
#include <fmt/core.h>

#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

struct Ledger : TestShell {
  Ledger() {
    run("create table t (m decimal(6,2), wide decimal(18,2), i int, big bigint, d double);"
        "insert into t values (5, 1234567890123456.78, 5, 9007199254740993, 1)");
  }
};

}  // namespace

TEST_CASE_METHOD(Ledger, "a literal means all its digits to an integer or a decimal") {
  const auto [expression, value] = GENERATE(table<std::string, std::string>({
      {"m = 4.99999999999999999, i = 4.99999999999999999, i > 4.99999999999999999",
       "false,false,true"},
      {"m = 5.000000000000000000000000, m > 0.33333333333333333333, i < 1.00000000000000000001e30",
       "true,true,true"},
      {"big = 9007199254740993.0, big in (1, 9007199254740993.0), big > 9007199254740992.5",
       "true,true,true"},
      {"big between 9007199254740993.0 and 9.007199254740993e15, 9007199254740993.0 in (big)",
       "true,true"},
      {"cast(7.1249999999999999999 as decimal(6,2)), cast(-(7.1249999999999999999) as "
       "decimal(6,2))",
       "7.12,-7.12"},
      {"cast(4.9999999999999999999 as int), cast(9007199254740993.0 as bigint)",
       "4,9007199254740993"},
      {"cast(round(big, -1) as bigint), round(big, -3), round(i) / 2",
       "9007199254740990,9007199254741000,2.5"},
      {"cast(3.14159265358979323846 * 2 as decimal(6,2)), m < 3.14159265358979 * 2.718281828, "
       "cast(3.14159265358979323846 * 2 as int), big + 1 = 9007199254740993.0 + 1",
       "6.28,true,6,true"},
      {"round(2.4999999999999999999), cast(round(1234567890123456.784, 2) as decimal(18,2)), "
       "cast(abs(-1234567890123456.78) as decimal(18,2))",
       "2,1234567890123456.78,1234567890123456.78"},
      {"big = coalesce(null, 9007199254740993.0), big < 1.6e9 * 1e9, cast(1700000000 * 1e9 as "
       "bigint)",
       "true,true,1700000000000000000"},
      {"cast(m * 50000000 / 2 as decimal(18,4)), cast((select d * 1e17 from t) as bigint)",
       "125000000.0000,100000000000000000"},
      {"m = 3.25 - null, i in (-(0.1 * null)), m + 1.5 * null", ",,"},
      {"d = 0.9999999999999999999999, cast(0.57 * 100 as int), m * 1e30", "true,56,5e+30"},
  }));
  CHECK(rows("select " + expression + " from t") == value);
}

TEST_CASE_METHOD(Ledger, "what would lose digits on its way through a double is refused") {
  const auto [statement, words] = GENERATE(table<std::string, std::string>({
      {"select 1 from t where m = 4.9999999999999999999", "more than the 18 digits"},
      {"select 1 from t where 5.0000000000000000001 <= m", "more than the 18 digits"},
      {"select 1 from t where i in (1, 4.9999999999999999999)", "more than the 18 digits"},
      {"select 1 from t where m = 5 - 0.0000000000000000001", "more than the 18 digits"},
      {"select case m when 4.9999999999999999999 then 1 end from t", "more than the 18 digits"},
      {"select coalesce(m, 4.9999999999999999999) from t", "more than the 18 digits"},
      {"update t set m = m + 0.00000000000000000001", "more than the 18 digits"},
      {"update t set m = m * 1.00000000000000000001", "more than the 18 digits"},
      {"update t set i = 4.9999999999999999999", "is not a whole number"},
      {"update t set big = 9223372036854775808.5", "is not a whole number"},
      {"insert into t (m) select 4.9999999999999999999", "too many digits after"},
      {"create table u (n int default 4.9999999999999999999)", "is not a whole number"},
      {"select 1 from t where m = abs(4.9999999999999999999)", "more than the 18 digits"},
      {"insert into t (wide) select k from (select 1234567890123456.78 k)", "too coarse"},
      {"insert into t (wide) values ((select wide / 7 from t))", "too coarse"},
      {"insert into t (big) select avg(big) from t", "too coarse"},
      {"select round(big) from t", "write cast(round(big) as bigint)"},
      {"select wide / 1 from t", "cannot hold all the digits"},
      {"select avg(wide) from t", "cannot hold all the digits"},
      {"select round(wide / 7, 2) from t", "too coarse for 2 decimals"},
      {"select cast(wide / 7 as decimal(18,2)) from t", "too coarse for 2 decimals"},
      {"update t set wide = wide / 7", "too coarse for 2 decimals"},
      {"update t set big = big + 0.0", "too coarse for a whole number"},
      {"insert into t (big) select coalesce(big, 0.5) from t", "too coarse for a whole number"},
  }));
  const std::string before = run("select * from t");
  CHECK_HAS(run(statement), words);
  CHECK(run("select * from t") == before);
}

TEST_CASE_METHOD(TestShell, "a bigint stores the digits that were written or rounded") {
  run("create table t (n bigint default 9007199254740993.0);"
      "insert into t values (default), (9007199254740995.0), (1.700000000123456789e18);"
      "insert into t select -9007199254740993.0");
  CHECK(rows("select n from t") ==
        "9007199254740993\n9007199254740995\n1700000000123456789\n-9007199254740993");
  CHECK(rows("select cast(round(n, -3) as bigint) from t where n < 0 group by round(n, -3)") ==
        "-9007199254741000");
  CHECK(rows("update t set n = round(n, -3) where n > 1e18 returning n") == "1700000000123457000");
}

TEST_CASE_METHOD(TestShell, "a large quotient is stored if it is exact, or is rounded enough") {
  run("create table a (balance decimal(18,8)); insert into a values (250000000)");
  CHECK(rows("update a set balance = balance / 2 returning balance") == "125000000.00000000");
  CHECK(rows("update a set balance = round(balance * 7 / 3, 2) returning balance") ==
        "291666666.67000000");
}

TEST_CASE_METHOD(TestShell, "a quotient of decimals rounds as it does on paper") {
  Random random(1);
  std::string values = "(16.15, 10, 1.62), (1.14, 12, 0.1), (0.57, 6, 0.1)";
  for (int i = 0; i < 3000; ++i) {
    const int cents = random.between(1, 99'999);
    const int ways = random.between(1, 20);
    values += fmt::format(", ({}e-2, {}, {}e-2)", cents, ways, ((2 * cents) + ways) / (2 * ways));
  }
  run("create table bill (total decimal(6,2), ways int, part decimal(6,2)); insert into bill "
      "values " +
      values);
  CHECK(rows("select round(total / ways, 2) from bill limit 3") == "1.62\n0.1\n0.1");
  CHECK(rows("select count(*) from bill where round(total / ways, 2) = part and "
             "cast(-total / cast(ways as decimal(9,7)) as decimal(6,2)) = -part") == "3003");
  CHECK(rows("select cast(1 as decimal(18,17)) / cast(3 as decimal(18,17))") ==
        "0.3333333333333333");
}

TEST_CASE_METHOD(Ledger, "a whole number that was written with a point keeps it in text") {
  CHECK(rows("select 'v' || 1.0, cast(-2.0 as text), 'v' || 2 * 1.5, 'v' || i * 1.0, 'v' || 1.25, "
             "'v' || 1, 'v' || d, 'v' || 1.0e30 from t") ==
        "v1.0,-2.0,v3.0,v5.0,v1.25,v1,v1,v1e+30");
}

TEST_CASE_METHOD(TestShell, "a notice says once that a floating-point column has rounded") {
  run("create table sale (amount real, n double); insert into sale values (6.4, 0.1), (3, 7)");
  CHECK(notices().empty());
  const auto [statement, words] = GENERATE(table<std::string, std::string>({
      {"insert into sale (amount) values (1234567.89), (7654321.98)",
       "1234567.89 was rounded to 1234567.9; a double keeps 15 digits, and a decimal 18"},
      {"update sale set amount = 16777217", "16777217 was rounded to 16777216"},
      {"insert into sale (n) select 9007199254740993", "was rounded to 9007199254740992"},
  }));
  CHECK(run(statement).empty());
  CHECK_HAS(notices(), words);
  CHECK(lines_of(notices()).size() == 1);
}
