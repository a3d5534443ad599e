// The functions and the arithmetic of times, where no random test has an oracle for them.
#include <fmt/core.h>

#include "qe/functions/functions.h"
#include "test/support/catch.h"
#include "test/support/shell.h"
#include "test/support/sqlite.h"

using namespace quire::test;

TEST_CASE_METHOD(TestShell, "these expressions have these values") {
  const auto [expression, value] = GENERATE(table<std::string, std::string>({
      {"date '2024-03-01' - date '2024-02-01', 1 + date '2024-02-28', date '2024-03-01' - "
       "'2023-03-01'",
       "29,2024-02-29,366"},
      {"date '2024-01-31' + interval '1' month, timestamp '2024-03-01' + '90 min'",
       "2024-02-29 00:00:00,2024-03-01 01:30:00"},
      {"interval '36 hours', -interval '1.5 s', interval '14 months', interval '0 days', 2 * "
       "interval '1 week'",
       "1 day 12:00:00,-00:00:01.5,1 year 2 mons,00:00:00,14 days"},
      {"interval '1 day' > '23 hours', (2 || ' days')::interval, extract(month from interval '14 "
       "months'), date '2024-01-01' + null",
       "true,2 days,2,"},
      {"'2024-03-01T23:30:00-05:00'::date, date('2024-03-01 00:30+01'), cast('2024-03-01 12:00Z' "
       "as date)",
       "2024-03-02,2024-02-29,2024-03-01"},
      {"now() = current_timestamp, date() = current_date, date('now') = current_date, "
       "strftime('%F') = current_date::text",
       "true,true,true,true"},
      {"date_trunc('week', date '0001-01-07'), strftime('%G-%V %u %I%p %e', '2021-01-03 00:05')",
       "0001-01-01 00:00:00,2020-53 7 12AM  3"},
      {"floor(-2.5), ceil(-0.5), floor(-1.25::decimal(4,2)), ceil(1.01::decimal(4,2)), "
       "floor(9007199254740993)",
       "-3,0,-2,2,9007199254740993"},
      {"mod(-7, 3), mod(7.5::decimal(3,1), 2), mod(5.5, 2), mod(-9223372036854775808, -1), "
       "sign(-0.1)",
       "-1,1.5,1.5,0,-1"},
      {"power(2, 10), power(-8, 3), sqrt(2.25), ln(1), exp(0), random() between 0 and 1",
       "1024,-512,1.5,0,1,true"},
      {"greatest(1, null, 2.5), least(null, null), max(1, null), min('b', 'a'), iif(null, 1, 2)",
       "2.5,,,a,2"},
      {"concat(1, null, 'a', 2.0), hex(x'00ff'), hex('é'), instr('héllo', 'l'), position('' in "
       "'a')",
       "1a2.0,00FF,C3A9,3,1"},
      {"substring('héllo' from 2 for 2), substring('abc', 0, 2), substring('abc' for 1), "
       "substr('abc', -1), substring('abc', -1)",
       "él,a,a,c,abc"},
      {"casefold('Straße ΣΊΣΥΦΟΣ'), 'ÉCOLE' ilike 'éc%', 'ΟΔΟΣ' ilike 'οδος', 'ß' ilike '_', 'ẞ' "
       "ilike 'ß'",
       "strasse σίσυφοσ,true,true,true,true"},
      {"'É%' ilike 'éX%' escape 'X', 'É' like 'é', lower('É'), upper('é'), 'é' not ilike 'E'",
       "true,false,É,é,true"},
      {"-1::text || 'x', '5'::int + 1, 1 = 2 is not true, null is distinct from null",
       "-1x,6,true,false"},
  }));
  CHECK(rows("select " + expression) == value);
}

TEST_CASE_METHOD(TestShell, "a function that has no result says why") {
  const auto [expression, cause] = GENERATE(table<std::string, std::string>({
      {"date '9999-12-31' + 1", "overflow"},
      {"date '0001-01-01' - interval '1 month'", "overflow"},
      {"date '2024-01-01' + 9223372036854775807 * interval '1 year'", "overflow"},
      {"interval '1 day' / 0", "division by zero"},
      {"now() + 1", "+ does not take a timestamp and an integer"},
      {"now() + now()", "+ does not take"},
      {"interval '1 month' * 1.5", "does not take an interval of months and a double"},
      {"interval '1 year 1 day'", "does not take an interval of months and an interval"},
      {"interval '1 month' > interval '30 days'", "cannot compare"},
      {"interval '1.5 months'", "not an interval such as"},
      {"interval '3'", "not an interval such as"},
      {"interval '99999999999999999999 days'", "not an interval such as"},
      {"(1 || ' month')::interval", "write N * interval '1 month'"},
      {"extract(year from interval '400 days')", "no such part"},
      {"date('yesterday')", "cannot cast 'yesterday' as timestamp"},
      {"date('2024-01-01', 'localtime')", "is not a modifier"},
      {"date(20240101)", "where a date or a timestamp is needed"},
      {"date_trunc('fortnight', now())", "is not year, quarter"},
      {"strftime('%Q', now())", "a % must be followed by"},
      {"sqrt(-1)", "-1 is negative"},
      {"ln(0)", "0 is not positive"},
      {"exp(1000)", "overflow"},
      {"power(-8, 0.5)", "only whole powers"},
      {"mod(1, 0)", "division by zero"},
      {"substring('a', 1, -1)", "count is negative"},
      {"concat(x'ff')", "blob"},
      {"1.5 is true", "cannot compare"},
      {"lower('a') over ()", "no aggregate"},
  }));
  CHECK_HAS(run("select " + expression), cause);
}

TEST_CASE_METHOD(TestShell,
                 "a function that may fail waits for the tests and the joins before it") {
  run("create table n (k int, x int); create table good (k int); insert into n values (1, 4), (2, "
      "-4); insert into good values (1)");
  CHECK(rows("select x from n join good using (k) where sqrt(x) > 1") == "4");
}

TEST_CASE_METHOD(TestShell, "SQLite's functions of times give what they give there") {
  Sqlite oracle;
  Random random(7);
  const auto modifiers = {"'+1 month'",      "'-13 months'",   "'+1 year'",     "'-40 days'",
                          "'+1.5 hours'",    "'-90 minutes'",  "'+59 seconds'", "'start of month'",
                          "'start of year'", "'start of day'", "'weekday 0'",   "'weekday 3'"};
  const auto clocks = {"", " 23:59:30", "T01:02:03+05:30", " 12:00Z"};
  for (int i = 0; i < 400; ++i) {
    const std::string time =
        fmt::format("'{}-{:02}-{:02}{}'", random.between(1890, 2110), random.between(1, 12),
                    random.between(20, 28), *random.pick(clocks));
    std::string arguments = time + fmt::format(", '+{} days'", random.below(12));
    while (random.one_in(2)) arguments += std::string(", ") + *random.pick(modifiers);
    const std::string query = fmt::format(
        "select date({0}), datetime({0}), strftime('%Y/%m/%d %H:%M:%S %f %j %w %W %s %%', {0}), "
        "cast(julianday({0}) * 24 + 0.001 as bigint)",
        arguments);
    CAPTURE(query);
    REQUIRE(rows(query) + '\n' == oracle.run(query));
  }
}

TEST_CASE_METHOD(TestShell, "help and the manual name every function") {
  const std::string help = run("help functions");
  const std::string manual = read_file(QUIRE_SOURCE_DIR "/docs/functions.md");
  std::vector<std::string> names;
  for (const quire::qe::Function& function : quire::qe::functions())
    names.emplace_back(function.name);
  for (const auto& function : quire::qe::aggregation_names()) names.emplace_back(function.name);
  for (const std::string& name : names) {
    CHECK_HAS(help, ' ' + name);
    CHECK_HAS(manual, '`' + name);
  }
}
