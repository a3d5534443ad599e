// Operators work on many rows at once. Nothing but their speed may show that.
#include <fmt/core.h>

#include "test/support/catch.h"
#include "test/support/sql_session.h"

using namespace quire;
using namespace quire::test;

namespace {

// Of t's 3,000 rows, each third has a zero in b, and a word that is no number in v.
struct Batches : SqlSession {
  using Caller = sql::Execution::Caller;

  Batches() {
    create_numbers(3000);
    run("create table t (id int primary key, a int, b int, v text, pad text)");
    run(
        fmt::format("insert into t select n, 6, n % 3, case n % 3 when 0 then 'x' else '7' end, "
                    "'{}' from numbers",
                    std::string(100, '.')));
  }

  // The number of rows that come before the error, and the error.
  std::string rows_until_error(const std::string& query) {
    int rows = 0;
    try {
      for (const auto execution = execute(session(), query); execution->next();) ++rows;
    } catch (const Error& error) {
      return fmt::format("{} rows, then {}", rows, error.what());
    }
    return "no error";
  }

  // The first column of each row of a loop, which runs `change` after its first row.
  std::string loop(const std::string& query, const std::string& change) {
    sql::Execution execution(session(), prepare(query));
    execution.start({}, Caller::MayChangeTables);
    std::string seen;
    while (execution.next()) {
      const bool is_first = seen.empty();
      seen += to_text(execution.row()[0]) + ' ';
      if (is_first) run(change);
    }
    return seen;
  }
};

}  // namespace

TEST_CASE_METHOD(Batches, "an expression never runs on a row that its guard excludes") {
  for (const auto& [query, expected] : std::vector<std::pair<const char*, const char*>>{
           {"select count(*) from t where b <> 0 and a / b > 3", "1000 "},
           {"select count(*) from t where b = 0 or a / b > 3", "2000 "},
           {"select count(*) from t where not (b <> 0 and a % b = 0)", "1000 "},
           {"select count(*) from t where (b <> 0 and a / b > 3) = (id % 3 = 1)", "3000 "},
           {"select sum(case when b <> 0 then a / b else 0 end) from t", "9000 "},
           {"select sum(case when b = 0 then 0 when a / b > 3 then 1 end) from t", "1000 "},
           {"select sum(case b when 0 then 1 else cast(v as int) end) from t", "15000 "},
           {"select sum(coalesce(nullif(b, 1), 6 / b)) from t where b < 2", "6000 "},
           {"select sum(coalesce(a, a / b)) from t", "18000 "},
           {"select sum(case when a = 0 then 1 / 0 else 1 end) from t", "3000 "},
           {"select count(*) from t join numbers on n = id and b <> 0 and n / b >= 0", "2000 "},
           {"select count(n) from t left join numbers on n = id and b <> 0 and n / b >= 0",
            "2000 "},
           {"select id from t where b <> 0 order by a / b, id desc limit 1", "2999 "},
           {"select count(*) from (select b from t group by b having b > 0 and 2 / b > 1)",
            "1 "}}) {
    CAPTURE(query);
    CHECK(answer(query) == expected);
  }
  run("update t set a = case when b > 0 then a / b end where b = 0 or cast(v as int) = 7");
  CHECK(answer("select sum(a), count(a) from t") == "9000,2000 ");
}

TEST_CASE_METHOD(Batches,
                 "an error comes after all the rows before it, wherever it is in a batch") {
  for (const int bad : {0, 1, 15, 16, 17, 1023, 1024, 2047, 2999}) {
    for (const char* form :
         {"select 1 / (id - {}) from t", "select id from t where 1 / (id - {}) < 2",
          "select distinct id + 0 * (1 / (id - {})) from t",
          "select n from numbers join t on id = n and b / (n - {}) < 3",
          "select n from numbers left join t on id = n + 0 * (1 / (n - {}))"}) {
      const std::string query = fmt::format(fmt::runtime(form), bad);
      CAPTURE(query);
      CHECK(
          rows_until_error(query).starts_with(fmt::format("{} rows, then division by zero", bad)));
      CHECK(rows_until_error(fmt::format("{} limit {}", query, bad)) == "no error");
    }
  }
}

TEST_CASE_METHOD(Batches, "of two errors in one batch, that of the earlier row is raised") {
  CHECK(rows_until_error("select 1 / (id - 9), cast(case id when 4 then 'x' end as int) from t")
            .starts_with("4 rows, then cannot cast 'x'"));
}

TEST_CASE_METHOD(Batches, "a limit stops the work below it") {
  const std::uint64_t whole = run("select sum(a) from t").reads;
  REQUIRE(whole > 90);
  for (const char* query :
       {"select a from t limit 3", "select a from t where b = 2 limit 3 offset 3",
        "select a from t where id + b > 50 limit 1", "select distinct b from t limit 3",
        "select a from (select a from t limit 2000) limit 1", "select a from t limit 0",
        "select exists (select a from t)", "select a from t order by id desc limit 3",
        "select x.a from t x join t y on y.id = x.id + 1 limit 3"}) {
    CAPTURE(query);
    CHECK(run(query).reads < 45);
  }
}

TEST_CASE_METHOD(Batches, "a loop that ends early has read few pages") {
  const std::uint64_t before = session().transaction().reads();
  CHECK(execute(session(), "select a, pad from t")->next());
  CHECK(session().transaction().reads() - before < 5);
}

TEST_CASE_METHOD(Batches,
                 "a loop that changes its table sees each row as it is when it is reached") {
  const std::string query =
      GENERATE("select a from t where id + 0 < 4", "select a from t where id < 4",
               "select a from t where id in (0, 1, 2, 3)",
               "select a from t where id < 2 or id = 2 or id = 3",
               "select a from numbers join t on id = n where n < 4", "select a from t limit 3",
               "select a from t where id < 2 union all select a from t where id in (2, 3)",
               "select a, row_number() over () from t limit 3",
               "with w as materialized (select * from t) select a from w limit 3",
               "select a from generate_series(0, 3) n join t on id = n where n in (select n)",
               "select a from t x where id < 4 and exists (select * from t where id = x.id)");
  CAPTURE(query);
  run("savepoint start");
  CHECK(loop(query, "delete from t where id = 1") == "6 6 6 ");
  run("rollback to start");
  CHECK(loop(query, "update t set a = id where id > 0").starts_with("6 1 2 "));
}

TEST_CASE_METHOD(Batches, "a loop's subquery keeps the rows that it had at the start") {
  CHECK(loop("select n from numbers where n in (select id from t where b = 1) limit 3",
             "delete from t where id < 10") == "1 4 7 ");
}

TEST_CASE_METHOD(Batches, "long values make batches smaller, and all of them come through") {
  run("create table docs (id int, body text)");
  for (int id = 0; id < 40; ++id) {
    const std::string body(300'000, static_cast<char>('a' + (id % 20)));
    run("insert into docs values (?, ?)", {Datum::of_integer(id), Datum::of_text(body)});
  }
  CHECK(answer("select sum(length(upper(body || body))) from docs") == "24000000 ");
  CHECK(answer("select count(*), sum(length(body)) from (select distinct body from docs)") ==
        "20,6000000 ");
  CHECK(answer("select x.id, y.id from docs x join docs y on x.body = y.body and x.id < y.id "
               "order by x.body desc limit 2") == "19,39 18,38 ");
  CHECK(answer("select sum(length(replace(pad, '.', pad))) from t") == "30000000 ");
}
