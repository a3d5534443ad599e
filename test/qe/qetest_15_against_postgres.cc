// Random statements of the forms that SQLite lacks or gets wrong, run in Quire with and without
// indexes, and in the PostgreSQL server that QUIRE_POSTGRES names, if there is one.
#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "test/cli/postgres.h"
#include "test/support/catch.h"

using namespace quire::test;

namespace {

// Each {sort} in a form stands for one of that sort's forms. The outer row is called x, a
// subquery's y, and that of a subquery within it z. Results are integers, decimals, times and text,
// which both engines print alike.
const std::map<std::string, std::vector<std::string>> kForms{
    {"statement",
     {"select x.id, ({test})::int from {table} x",
      "select x.id from {table} x where {test} and {test}",
      "select x.id, {number}, {text} from {table} x where {test}",
      "select x.id, {time}, {days} from {table} x",
      ("select x.id, w.id, v.id from {table} x {join} {table} w on {on} {join} {table} v on v.id = "
       "w.a + 1 where {join_test}"),
      ("select a, x.id, w.id from {table} x {join} {table} w using (a) {join} (select distinct a, "
       "1 "
       "n from u) v using (a)"),
      ("select a, b, m, n from (select a, b, id m from t) x natural {join} (select b, a, id n from "
       "u) w where {join_values}"),
      "{term} {set} {term} {set} {term}",
      "({term} {set} {term}) {set} ({term} order by 1 nulls first, 2 desc nulls last limit {few})",
      "select * from ({term} {set} {term}) r (a, b) where a {op} {int} and b is not null",
      "select x.a, {aggregate}, {aggregate} from {table} x group by x.a",
      ("select x.a from {table} x group by x.a having {few} < (select count(*) from u y where y.b "
       "{op} max(x.b))"),
      ("select x.id, {window_call} over ({partition} order by x.day {way} range between {span} "
       "preceding and {span} following) from {table} x"),
      ("select x.id, ({fraction}() over ({partition} order by x.b {way}) * 1000 + "
       "0.01)::decimal(9,0), {spread}(x.a) over (order by x.id rows {few} preceding)::decimal(9,4) "
       "from {table} x"),
      "select n, (select count(*) from t where a = n) from generate_series({int}, {int}, {step}) n",
      ("select * from generate_series(timestamp '2024-01-31 {few}:00', date '2024-03-02', "
       "{long_span}) g"),
      ("with recursive r (id, n) as (select id, 0 from t where a = {int} union select u.id, (n + "
       "1) "
       "% 3 from r join u on u.a = r.id % 7) select * from r"),
      ("select x.id, (with recursive r (n) as (select x.a union all select n + 1 from r where n < "
       "x.b) select sum(n) from r) from {table} x"),
      ("select x.id, (with w as (select * from u y where y.a = x.a) select count(*) from w where b "
       "= (select max(b) from w)) from t x"),
      ("update t x set b = (select count(*) from t y where y.b {op} x.b and y.a = x.a) where "
       "{test} "
       "returning id, b"),
      ("update t x set a = (select max(y.a) from t y where y.id = x.id - 1) where id % 5 = {few} "
       "returning id, a"),
      ("update u x set b = w.n from (select a, count(*)::int n from u group by a) w where w.a = "
       "x.b "
       "returning id, b"),
      ("delete from u x where id % 9 = {few} and {not} exists (select * from u y where y.a = x.a "
       "and y.id < x.id) returning id"),
      ("with w as (select max(id) top from u) insert into u (id, a, b) select top + 1, (select "
       "count(*) from u y where y.id > top - 3), 1 from w returning id, a")}},
    {"table", {"t", "u"}},
    {"not", {"", "not"}},
    {"op", {"=", "<>", "<", "<=", ">", ">="}},
    {"way", {"asc nulls first", "desc nulls first", "asc nulls last", "desc nulls last"}},
    {"few", {"0", "1", "2", "3"}},
    {"int", {"-2", "0", "1", "2", "3", "5"}},
    {"step", {"1", "2", "-1", "-3"}},
    {"x", {"x.a", "x.b", "x.a", "x.b + 1", "x.id"}},
    {"y", {"y.a", "y.b", "y.b", "y.a - y.b"}},
    {"test",
     {"{x} {op} {quantifier} ({rows})", "{x} {op} {quantifier} ({rows})",
      "{int} {op} {quantifier} ({rows})", "{x} {not} in ({rows})", "{not} exists ({rows})",
      "({test} or {test})", "not ({test})",
      "(x.a, x.b) {not} in (select {y}, y.a from {table} y where {link})",
      "(x.a, x.b) {op} (select min(y.a), max(y.b) from u y where {link})",
      "(x.a, x.b) {not} in ((1, 2), ({int}, null), ({int}, {int}))",
      "(x.a, x.b) {not} in ({pairs}, {pairs}, {pairs}, {pairs}, ({int}, null))",
      "x.s {not} ilike {pattern}", "x.at - x.day {op} {short_span}", "{time} {op} x.day",
      "({test}) is {not} true"}},
    {"pairs", {"({int}, {int}), ({int}, {int}), (4, {int}), ({int}, 4), (7, 7)"}},
    {"quantifier", {"any", "all", "all", "some"}},
    {"rows",
     {"select {y} from {table} y where {link}", "select {y} from {table} y where {link} and {link}",
      "select distinct {y} from {table} y where {link}",
      "select max({y}) from {table} y where {link}",
      "select min({y}) from {table} y where {link} group by y.s having count(*) > 1",
      "select {y} from {table} y where {link} order by 1 {way} limit {few}",
      ("select {y} from {table} y where {link} order by 1 {way} limit abs(coalesce(x.a, 1)) offset "
       "(select count(*) / 9 from t)"),
      "select z.b from t y join u z on z.id = y.b where {link}",
      "select {y} from t y where {link} {set} select {y} from u y where {link}"}},
    {"link",
     {"y.a = x.a", "y.a = x.a", "y.b = x.a + 1", "y.s = x.s", "y.day = x.day", "y.id = x.b",
      "y.b {op} x.b", "y.a = {int}", "y.b is not distinct from x.a",
      "x.at is not distinct from y.day", "y.b is not null",
      "{not} exists (select * from u z where z.a = y.b and z.b {op} x.b)",
      "y.b {op} (select avg(z.b) from t z where z.a = y.a)"}},
    {"number",
     {"greatest({x}, {x}, {int})", "least({x}, null, {x})", "mod({x}, {step})",
      "position('b' in x.s)", "power({x}, 2)::int", "floor(sqrt(abs({x})))::int",
      "ceil({x} / 2.0)::int", "ln(exp({x}) + 1)::decimal(9,4)",
      "(select count({y}) + x.b from {table} y where {link})",
      "(select sum({y}) from {table} y where {link})"}},
    {"text",
     {"substring(x.s from {int} for {few})", "substring(x.s, {int})",
      "concat(x.s, {x}, null, x.day)", "({x})::text", "ltrim(x.s, 'aB')"}},
    {"pattern", {"'a%'", "'%B'", "'_b%'", "'%'"}},
    {"time",
     {"x.day + x.a", "x.day - {int}", "x.day + {span}", "x.at - {span}",
      "x.at + x.b * {short_span}", "{span} + x.at", "x.day - interval '1 year 2 days 03:04'",
      "date_trunc('{unit}', x.at)", "date(x.at)", "x.at + (x.at - x.day) / 4"}},
    {"days",
     {"x.day - date '2024-02-28'", "extract(epoch from x.at - x.day)::bigint",
      "extract(hour from x.at - timestamp '2024-01-01')", "extract(week from x.day + 300)"}},
    {"unit", {"year", "quarter", "month", "week", "day", "hour", "minute"}},
    {"span", {"{short_span}", "{long_span}"}},
    {"short_span",
     {"interval '1 day'", "interval '36 hours'", "interval '90' minute", "interval '0.5 days'",
      "'2 days 01:30'::interval"}},
    {"long_span", {"interval '1 month'", "interval '1' year", "interval '2 weeks'"}},
    {"join", {"join", "left join", "right join", "full join", "full outer join"}},
    {"on",
     {"w.a = x.a", "w.id = x.b and w.a {op} x.a", "w.a = x.b and x.a > {int}",
      "w.s = x.s and w.b = x.b and w.a is not null"}},
    {"join_test", {"true", "x.id is null", "w.b > {int}", "coalesce(x.a, v.a) = {int}", "{test}"}},
    {"join_values", {"true", "a = {int}", "m is null or b > {int}"}},
    {"term",
     {"select {x}, x.b from {table} x where x.id % 3 {op} {few}",
      "select x.a, {x} from {table} x"}},
    {"set", {"union", "union all", "intersect", "intersect all", "except", "except all"}},
    {"aggregate",
     {"string_agg(x.s, '{unit}' order by x.b {way}, x.id)",
      "string_agg(distinct x.s, ',' order by x.s desc)",
      "string_agg(x.id::text, x.s order by x.id)", "{spread}(x.b)::decimal(9,4)",
      "{spread}(distinct x.b) filter (where x.id > {few})::decimal(9,4)",
      "extract(epoch from sum(x.at - x.day))::bigint"}},
    {"spread", {"stddev", "stddev_pop", "variance", "var_pop"}},
    {"fraction", {"percent_rank", "cume_dist"}},
    {"partition", {"", "partition by x.a"}},
    {"window_call", {"count(*)", "sum(x.b)", "max(x.s)", "last_value(x.day)"}},
    {"row",
     {("{value}, {value}, {word}, {day}, timestamp '2024-02-27 10:30' + {int} * interval '17 "
       "hours'")}},
    {"value", {"null", "{int}", "{int}", "{int}", "{few}", "{few}"}},
    {"word", {"null", "'ab'", "'AB'", "'b'", "'Bab'", "''"}},
    {"day",
     {"null", "'2024-01-31'", "'2024-02-27'", "'2024-02-29'", "'2024-03-01'", "'2024-03-31'"}},
};

std::string make(const std::string& sort, Random& random) {
  std::string text;
  std::string_view rest = *random.pick(kForms.at(sort));
  for (std::size_t open = 0; (open = rest.find('{')) != std::string_view::npos;) {
    const std::size_t close = rest.find('}');
    text += rest.substr(0, open);
    text += make(std::string(rest.substr(open + 1, close - open - 1)), random);
    rest.remove_prefix(close + 1);
  }
  return text += rest;
}

// Only Quire puts quotes round a text, and only PostgreSQL prints a row of one NULL as a line.
std::vector<std::string> sorted_rows(std::string csv) {
  std::erase(csv, '"');
  std::vector<std::string> rows = lines_of(csv);
  std::erase(rows, "");
  std::ranges::sort(rows);
  return rows;
}

}  // namespace

TEST_CASE("random statements give what PostgreSQL gives, with and without indexes") {
  const bool has_oracle = has_postgres();
  const int seed = GENERATE(range(0, setting("QUIRE_TRIALS", 4)));
  CAPTURE(seed);
  Random random(static_cast<std::uint64_t>(seed));
  std::string tables;
  for (const char* name : {"t", "u"}) {
    tables += fmt::format(
        "create table {} (id int not null, a int, b int, s text, day date, at timestamp);", name);
    for (int id = 0; id < (seed % 2 == 0 ? 12 : 45); ++id)
      tables += fmt::format("insert into {} values ({}, {});", name, id, make("row", random));
  }
  std::vector<std::string> statements(400);
  std::string script =
      "set client_min_messages = error; drop schema if exists quire_random cascade; create schema "
      "quire_random; begin; set jit = off;" +
      tables;
  for (std::string& statement : statements)
    script += (statement = make("statement", random)) + ";\n\\echo #\n";
  const std::string answers = has_oracle ? psql(script + "rollback;", "quire_random") : "#\n";
  REQUIRE(answers.substr(answers.rfind('#') + 1) == "\n");

  TestShell plain;
  TestShell indexed;
  REQUIRE(plain.run("begin;" + tables) == "");
  REQUIRE(indexed.run("begin;" + tables +
                      "create unique index t0 on t (id); create index t1 on t (a, b); create index "
                      "u1 on u (a); create index u2 on u (b, id); create index u3 on u (day)") ==
          "");
  std::size_t start = 0;
  for (const std::string& statement : statements) {
    INFO(statement);
    const std::string csv = plain.run(statement);
    REQUIRE(csv.substr(csv.starts_with("error") ? 0 : csv.size()) == "");
    REQUIRE(sorted_rows(indexed.run(statement)) == sorted_rows(csv));
    if (!has_oracle) continue;
    const std::size_t end = answers.find('#', start);
    REQUIRE(sorted_rows(csv.substr(csv.find('\n'))) ==
            sorted_rows(answers.substr(start, end - start)));
    start = end + 1;
  }
}
