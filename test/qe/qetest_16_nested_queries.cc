// What the random tests cannot show about subqueries, set operations, "with" and windows: errors,
// types, plans, page reads, spilling and limits.
#include <fmt/core.h>

#include "base/names.h"
#include "sql/compile.h"
#include "sql/parser/parser.h"
#include "test/qe/sql_generator.h"
#include "test/support/catch.h"
#include "test/support/sql_session.h"

using namespace quire;
using namespace quire::test;

namespace {

struct Staff : SqlSession {
  Staff() {
    run("create table dept (id int primary key, name text)");
    run("create table emp (id int primary key, name text, dept int, pay decimal(8,2), boss int)");
    run("insert into dept values (1, 'eng'), (2, 'ops'), (3, 'new')");
    run("insert into emp values (1, 'ann', 1, 100, null), (2, 'bob', 1, 80, 1), (3, 'cy', 2, 90, "
        "1), (4, 'di', null, 50, 3)");
  }

  // Returns the rows, or else the error.
  std::string outcome_of(const std::string& statement) {
    try {
      return answer(statement);
    } catch (const Error& error) {
      return error.what();
    }
  }
};

// Neither table has an index. Each value of `few` has a tenth of the rows.
struct Unindexed : SqlSession {
  static constexpr int kRows = 4000;

  Unindexed() {
    for (const char* name : {"a", "b"})
      run(
          fmt::format("create table {} as select value id, value % 10 few, value * 7 % {} v from "
                      "generate_series(1, {})",
                      name, kRows, kRows));
  }
};

// Returns the rows of a select whose operators each have only that much memory.
std::vector<std::string> rows_within(std::size_t budget, rm::Session& session,
                                     const std::string& text) {
  qe::Run run(session, {.memory_budget = budget});
  const qe::Run::ReadAhead read_ahead(run);
  const sql::Statement statement = sql::parse(text);
  const sql::CompiledQuery query = sql::compile(std::get<sql::Query>(statement.body), {}, run);
  for (const qe::SubqueryPlan& subquery : query.plan.subqueries) subquery.open(run);
  std::vector<std::string> rows;
  for (qe::RowReader reader(run, query.plan.root->open(run)); reader.next();) {
    std::string& row = rows.emplace_back();
    for (const Datum value : reader.row())
      row += (is_float(value.kind()) && value.number() == 0 ? "0" : to_text(value)) + ',';
  }
  run.reset();
  std::ranges::sort(rows);
  return rows;
}

}  // namespace

TEST_CASE_METHOD(Staff, "these queries give these rows") {
  const auto [query, rows] = GENERATE(table<std::string, std::string>({
      {"select name from dept where id not in (select boss from emp where dept = dept.id)",
       "ops new "},
      {"select (select count(*) + 1 from emp where dept = d.id) from dept d", "3 2 1 "},
      {"select (select max(e.pay)) from emp e", "100.00 "},
      {"select null in (), 1 not in (), 1 > all (select id from emp where false)",
       "false,true,true "},
      {"select 1 union select 2 intersect select 2 order by 1", "1 2 "},
      {"select pay from emp where id = 1 union all select 0.125 union all select null",
       "100.000 0.125  "},
      {"select '2024-03-01' union select date '2024-03-01'", "2024-03-01 "},
      {"((select 3) union (values (1), (2))) order by 1 limit 2", "1 2 "},
      {"select ((select 1) + 2), 2 in ((select 1) union select 2)", "3,true "},
      {"select y, x from (values (1, 'a'), (2.5, null)) v (x, y)", "a,1 ,2.5 "},
      {"select * from generate_series(0, 0.25, 0.1)", "0.00 0.10 0.20 "},
      {"select * from generate_series(9223372036854775806, 9223372036854775807)",
       "9223372036854775806 9223372036854775807 "},
      {"select value from generate_series(date '2024-02-28', '2024-03-01', 2)",
       "2024-02-28 2024-03-01 "},
      {"with emp as (select id from emp where id > 3) select * from emp", "4 "},
      {"with dept as (select 9 id union all select id from dept) select id from dept", "9 1 2 3 "},
      {"with recursive dept as (select 9 id union select id from dept) select id from dept", "9 "},
      {"with n(d) as (values ('2024-02-28') union select date(d, '+1 day') from n limit 3) select "
       "max(d) from n",
       "2024-03-01 "},
      {"select pay from emp order by pay limit 1 offset (select count(*) / 2 from emp)", "90.00 "},
      {"select (select max(pay) from (select pay from emp order by pay limit d.id)) from dept d",
       "50.00 80.00 90.00 "},
      {"select id from emp order by id desc limit 1 + 1 offset 1", "3 2 "},
      {"select id from emp order by id limit 1, 2", "2 3 "},
      {"select id from emp offset 3", "4 "},
      {"select id from emp order by id limit all offset 1 row fetch next 2 rows only", "2 3 "},
      {"select id from emp fetch first row only", "1 "},
      {"select round(avg(pay)::numeric / 3, 2), 1::numeric / 2, 1.10::decimal, min(pay)::numeric "
       "from emp",
       "26.67,0.5,1.10,50.00 "},
      {"select count(*) from emp a join emp b on a.boss is b.boss and a.pay is not distinct from "
       "b.pay * 1e0",
       "4 "},
      {"update emp e set boss = 2 where id = 4 returning e.boss, emp.id", "2,4 "},
      {"with a as (select * from b), b as (select 7) select * from a", "7 "},
      {"with n(i) as (select 1 union all select i * 1.5 from n where i < 2) select * from n",
       "1 1.5 2.25 "},
      {"with n(d) as (select '2024-02-28' union all select date(d, '+1 day') from n limit 3) "
       "select max(d) from n",
       "2024-03-01 "},
      {"with n(i) as (select 0 union select (i + 1) % 3 from n union select 9 from n) select "
       "count(*) from n",
       "4 "},
      {"with n(i) as (select 1 union all select i + 1 from n) select i, name from dept join n on "
       "id = i - 9 limit 2",
       "10,eng 11,ops "},
      {"with n(i) as (select 1 union all select i + 1 from n) select (select i from n limit 1), i "
       "from n limit 2",
       "1,1 1,2 "},
      {"with r as (select random() x) select count(distinct (select x from r where id > 0)) from "
       "emp",
       "1 "},
      {"select count(distinct (select random() from dept where id = e.id - e.id + 1)) from emp e",
       "4 "},
      {"select count(*) between 300 and 700 from generate_series(1, 1000) where random() < 0.5",
       "true "},
      {"select count(*) from (select r, lag(r) over () before from (select random() r from "
       "generate_series(1, 99) order by r)) where r < before",
       "0 "},
      {"select sum(pay) over w, row_number() over (w order by id desc) from emp where dept = 1 "
       "window w as (partition by dept) order by id",
       "180.00,2 180.00,1 "},
      {"select sum(x) over (rows 1 preceding) from (values (1e100), (1), (2)) v (x)",
       "1e+100 1e+100 3 "},
      {"select variance(1e12 + value) from generate_series(1, 3)", "1 "},
      {"select name from (select name, rank() over (order by pay desc) r from emp) where r = 2",
       "cy "},
      {"update emp set pay = pay + 1 from emp x where x.boss = emp.id and emp.id = 1 returning pay",
       "\"pay\" is ambiguous: write emp.pay or x.pay"},
      {"update emp e set pay = e.pay + 1 from emp x where x.boss = e.id and e.id = 1 returning pay",
       "101.00 "},
      {"update emp set dept = 3 where id < 3 returning (select count(*) from emp x where x.dept = "
       "emp.dept)",
       "2 2 "},
      {"insert into dept values (1, 'x') on conflict do update set name = (select max(name) from "
       "emp where dept = excluded.id) returning name",
       "bob "},
      {"insert into dept (id) values (7) union select 8 returning id", "7 8 "},
  }));
  CAPTURE(query);
  CHECK(outcome_of(query) == rows);
}

TEST_CASE_METHOD(Staff, "these queries are refused, with the cause") {
  const auto [query, cause] = GENERATE(table<std::string, std::string>({
      {"select (select id from emp where dept = d.id) from dept d", "more than one row"},
      {"select dept, (select 1 from dept where id = e.boss) from emp e group by dept",
       "must be in group by"},
      {"select 1 from emp where exists (select 1 from dept where id = max(pay))",
       "max(pay) is not allowed here"},
      {"select 1 limit (select -1)", "-1 is not a number of rows"},
      {"select 1 limit (select boss from emp where id = 1)", "NULL is not a number of rows"},
      {"select 1 offset (random() * 2)::int", "only in an uncorrelated subquery"},
      {"select rank() over () r from emp where r = 1", "only an alias"},
      {"select sum(id > 1) from emp", "count(*) filter"},
      {"select generate_series(1, 2)", "after \"from\""},
      {"select * from emp outer join dept using (id)", "needs left, right or full"},
      {"with a as (select 1), with b as (select 2) select 3", "only once"},
      {"update emp e set e.pay = 0", "leave out \"e.\""},
      {"delete from emp using dept", "where exists"},
      {"create table gaps as select now() - current_date", "no column can hold an interval"},
      {"select (1, 2)", "can only be compared"},
      {"select (1, 2) = (1, 2, 3)", "a row of 2 values with one of 3"},
      {"select (1, 2) in (select 1)", "has 1 column, where 2 are needed"},
      {"select (1, 2) < any (select id, id from emp)", "only by in"},
      {"select 1 union select 1, 2", "has 2 columns, and the first of its union has 1"},
      {"select id from emp union select name from emp", "name is text, where an integer is needed"},
      {"select 1 order by 1 union select 2", "needs brackets before \"union\""},
      {"select id from emp union select 2 order by pay", "no column \"pay\""},
      {"values (1), ('a')", "is text, where an integer is needed"},
      {"select * from generate_series(1, 2, 0)", "must not be zero"},
      {"select * from (select 1) v (a, b)", "2 names were given for 1 column"},
      {"with a as (select 1), a as (select 2) select 1", "defines \"a\" twice"},
      {"with recursive n as (select * from n) select * from n", "before it has any rows"},
      {"with a as (select * from b), b as (select * from a) select * from a",
       "before it has any rows"},
      {"with n(i) as (select 1 union select x.i from n x, n y) select * from n",
       "twice in one select"},
      {"with n(i) as (select 1 union select (select i from n)) select * from n", "in a subquery"},
      {"with n(i) as (select 1 union select max(i) from n) select * from n",
       "cannot have aggregates"},
      {"with n(i) as (select 1 union select i from dept left join n on true) select * from n",
       "outer join"},
      {"with n(i) as (select 1 except select i from n) select * from n", "only union"},
      {"with n(m) as (select pay from emp union all select m * 1.1 from n) select * from n",
       "gains decimals"},
      {"select 1 from emp where rank() over () = 1", "only in the select list or in order by"},
      {"select rank() over () r from emp group by r", "no value yet"},
      {"select sum(rank() over ()) from emp", "only in the select list"},
      {"select rank() from emp", "needs a window"},
      {"select rank() over w from emp", "no window \"w\""},
      {"select rank() over a from emp window a as (b), b as (a)", "no window \"b\""},
      {"select sum(id) over (rows between current row and 1 preceding) from emp",
       "ends before it starts"},
      {"select sum(id) over (rows -1 preceding) from emp", "not negative"},
      {"select sum(id) over (rows boss preceding) from emp", "no column \"boss\""},
      {"select sum(id) over (range 1 preceding) from emp", "order by of one key"},
      {"select sum(id) over (order by name range 1 preceding) from emp",
       "where a number is needed"},
      {"select ntile(0) over () from emp", "from 1 up"},
      {"update emp set (name, pay) = (select 'x')", "1 value was given for 2 columns"},
  }));
  CHECK_HAS(outcome_of(query), cause);
}

TEST_CASE_METHOD(Staff, "a subquery does not fail on rows that no outer row asks for") {
  run("create table notes (emp int, v text)");
  run("insert into notes values (1, '5'), (2, 'oops'), (2, '7')");
  const std::string query = GENERATE(
      "select (select sum(v::int) from notes where emp = e.id) from emp e where id = 1",
      "select 5 from emp e where id = 1 and exists (select 1 from notes where emp = e.id and "
      "v::int > 0)",
      "select case when id = 1 then (select v from notes where emp = e.id) end from emp e where id "
      "< 3 order by 1 desc limit 1",
      "select 5 from emp e where id <> 2 and 5 in (select v::int from notes where emp = e.id)");
  CHECK(answer(query) == "5 ");
}

TEST_CASE_METHOD(Unindexed,
                 "a correlated equality reads each table a few times, wherever it stands") {
  const auto [query, plan] = GENERATE(table<std::string, std::string>({
      {"select count(*) from a where exists (select * from b where b.v = a.id)", "hash semi join"},
      {"select count(*) from a where not exists (select * from b where b.v = a.id and b.id > a.id)",
       "hash anti join"},
      {"select count(*) from a where v in (select id from b where b.few = a.few)",
       "hash semi join"},
      {"select count(*) from a where v not in (select id from b where b.few = a.few)",
       "hash anti join"},
      {"select count(*) from a where (few, v) not in (select few, id from b)", "hash anti join"},
      {"select count(*) from a where id in (select id from b where b.few = a.few order by v limit "
       "3)",
       "hash semi join"},
      {"select count(*) from a where v > (select avg(v) from b where b.few = a.few)",
       "aggregate avg(v) by b.few"},
      {"select count(*) from a where v >= all (select v from b where b.few = a.few)",
       "aggregate max(v) by b.few"},
      {"select (select count(*) from b where b.v = a.id) from a", "hash left join"},
      {"select count(*) from a join b on b.v is a.id", "hash join"},
      {"select count(*) from a where not exists (select distinct few from b except select few from "
       "b where v = a.id)",
       "temporary table"},
      {"select (select id from b where b.v = a.id) from a", "temporary index (b.v = a.id)"},
      {"select (select id from b where b.v = a.id order by few limit 1) from a order by 1",
       "temporary index"},
      {"select count(*) from a where few = 1 or exists (select * from b x join b y on y.v = x.id "
       "where x.v = a.id)",
       "temporary index (y.v = x.id)"},
      {"select (select count(*) from b where b.v = a.id and b.id < a.v) from a", "temporary index"},
      {"update a set v = (select max(v) from a x where x.v = a.id)", "hash left join"},
      {"delete from a where exists (select * from a x where x.v = a.id and x.few = 3)",
       "hash semi join"},
      {"with recursive r(id) as (select 1 union all select b.id from r join b on b.id = r.id + 1) "
       "select count(*) from r",
       "temporary index (b.id = r.id + 1)"},
      {"with w as (select v, count(*) n from b group by v) select count(*) from w x join w y using "
       "(v)",
       "stored rows of w"},
  }));
  CAPTURE(query);
  const std::uint64_t one_scan = run("select sum(v) from a").reads;
  CHECK_HAS(answer("explain " + query), plan);
  const std::uint64_t reads = run(query).reads;
  CHECK(reads < (8 * one_scan) +
                    (query.starts_with("update") || query.starts_with("delete") ? 4 * kRows : 0));
}

TEST_CASE_METHOD(Unindexed, "an index serves the new forms") {
  run("insert into b select id + 4000 * value, few, v from b, generate_series(1, 9)");
  run("create unique index by_id on b (id)");
  run("create index by_few on b (few, id)");
  run("create view both_tables as select * from b where few < 5 union all select * from b where "
      "few >= 5");
  const std::string query = GENERATE(
      "select id from b where (few, id) > (3, 20000) order by few, id limit 5",
      "select id from b where (few, id) in ((3, 13), (4, 14))", "select v from b where id is 77",
      "select (select count(*) from b x where x.id = b.v) from b where id = 5",
      "select v from b where (few, id) = (select few, id from b where id = 13)",
      "select 1 from b where id < 4 and not exists (select * from b x where x.id = b.v)",
      "select v from both_tables where id = 7",
      "with w as (select * from b) select v from w where id = 7",
      "select row_number() over (order by id), lag(v) over (order by id) from b order by id limit "
      "5",
      "select n from (select id, count(*) over (partition by id) n from b) where id = 9",
      "with recursive r(id) as (select 1 union all select b.id + 1 from r join b using (id) where "
      "id < 4) select * from r");
  CAPTURE(query);
  CHECK(run(query).reads < run("select sum(v) from b").reads / 4);
}

TEST_CASE_METHOD(Unindexed, "the values of a subquery that stands for a row are of one row") {
  run("create index by_few on b (few, v)");
  const std::string subquery = GENERATE(
      "select v, id from b where few = 3 limit 1", "select v, id from b where few = a.few limit 1",
      "select v, id from b where few = a.few order by few limit 1",
      "select v, id from (select *, row_number() over (order by few) n from b) where n = 1",
      "select v, id from b order by random() limit 1");
  CAPTURE(subquery);
  run("update a set (v, id) = (" + subquery + ") where id < 30");
  CHECK(answer("select count(*) from a where v <> id * 7 % 4000") == "0 ");
}

TEST_CASE_METHOD(Unindexed, "an operator that spills gives what it gives in memory") {
  const std::string query = GENERATE(
      "select few, v from a except all select few, id from b",
      "select v / 2 from a intersect select id from b",
      "select a.id, b.id from a full join b on a.v = b.id * 2 and a.few < 7",
      "select a.id, b.id from (select * from a limit 90) a full join (select * from b limit 900) b "
      "on a.v < b.id / 90",
      "select id, sum(v) over (order by id rows between 700 preceding and 900 following), lag(v, "
      "v) over (order by id), ntile(7) over (order by id) from a",
      "select id, max(v || '') over (partition by few % 2 order by v range between current row and "
      "unbounded following) from a",
      "select id % 900, string_agg(v, '-' order by v desc), string_agg(distinct few, '' order by "
      "few), group_concat(id), round(stddev(v), 6) from a group by 1",
      "with w as materialized (select id, v || 'abcdefgh' s from a) select x.id, y.s from w x join "
      "w y on x.id = y.id + 1",
      "with r(n) as (select id from a where id < 50 union select (n * 3 + 1) % 9973 from r) select "
      "* from r",
      "select (select min(id) + a.id from b where b.v / 3 || '................................' = "
      "a.id || '................................' and b.id > a.few) from a");
  CAPTURE(query);
  CHECK(rows_within(4 * kKiB, session(), query) == rows_within(16 * kMiB, session(), query));
}

TEST_CASE_METHOD(SqlSession, "random selects give the same with next to no memory") {
  const int seed = GENERATE(range(0, setting("QUIRE_TRIALS", 2)));
  SqlGenerator generator(static_cast<std::uint64_t>(seed));
  for (const std::string& table : SqlGenerator::tables()) run(table);
  for (int i = 0; i < 60; ++i) run(generator.insert());
  for (int i = 0; i < 200; ++i) {
    const std::string text = generator.next().text;
    CAPTURE(seed, text);
    if (text.starts_with("select") || text.starts_with("with"))
      REQUIRE(rows_within(512, session(), text) == rows_within(16 * kMiB, session(), text));
  }
}

TEST_CASE_METHOD(Unindexed, "work that has no end can be cancelled") {
  const std::string query =
      GENERATE("with n(i) as (select 1 union all select i + 1 from n) select count(*) from n",
               "with n(i) as (select 1 union all select i + 1 from n) select * from n where i < 0",
               "select count(*) from generate_series(1, 9223372036854775807)",
               "select max((select max((select count(*) from generate_series(x, y + 900))) from "
               "generate_series(x, x + 900) y)) from generate_series(1, 900) x");
  int calls = 0;
  session().on_progress([&](std::string_view /*activity*/, std::uint64_t /*rows*/) {
    if (++calls == 3) fail(ErrorCode::Cancelled, "cancelled");
  });
  CHECK_FAILS(Cancelled, "cancelled", run(query));
}

TEST_CASE_METHOD(Staff, "a short text that would expand without bounds is refused") {
  const auto chain = [](int length, const char* step) {
    std::string text = "with t0 as (select 1 a)";
    for (int i = 0; i < length; ++i) text += fmt::format(fmt::runtime(step), i, i + 1);
    return text + fmt::format(" select count(*) from t{}", length);
  };
  CHECK(answer(chain(45, ", t{1} as (select x.a from t{0} x, t{0} y)")) == "1 ");
  CHECK_HAS(outcome_of(chain(90, ", t{1} as (select a from t{0})")), "nested too deep");
  CHECK_HAS(
      outcome_of(chain(
          30, ", t{1} as not materialized (select a from t{0} union all select a from t{0})")),
      "expand to over 20000 selects");
  CHECK_HAS(outcome_of("select " + repeated("(", 40) + "true" +
                       repeated(" = any (select id > 1 from emp where dept = d.id))", 40) +
                       " from dept d"),
            "too complex");
  CHECK_HAS(outcome_of("select 1" + repeated(" except select 2 union select 3", 500)),
            "nested too deep");
  CHECK(answer("select count(*) from (select 0" + repeated(" union all select 1", 3000) + ")") ==
        "3001 ");
}

TEST_CASE_METHOD(SqlSession, "a join of 64 small tables, written in any order, follows its tests") {
  Random random(5);
  std::vector<std::string> tables;
  std::string tests = "a1 = 3";
  for (int i = 1; i <= 64; ++i) {
    run(fmt::format("create table t{0} (a{0} int primary key, b{0} int)", i));
    run(fmt::format("insert into t{} select value, (value + 1) % 10 from generate_series(0, 9)",
                    i));
    tables.insert(tables.begin() + static_cast<std::ptrdiff_t>(random.below(tables.size() + 1)),
                  fmt::format("t{}", i));
    if (i > 1) tests += fmt::format(" and a{} = b{}", i, i - 1);
  }
  const Work work = run(fmt::format("select b64 from {} where {}", join(tables), tests));
  CHECK(work.answer == "7 ");
  CHECK(work.reads < 5000);
}
