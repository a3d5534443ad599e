// What the random test against SQLite cannot show: errors, types, names, and where the two differ.
#include <fmt/core.h>

#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

struct Library : TestShell {
  Library() {
    run("create table authors (id int primary key, name nvarchar(20), born date, height real);"
        "create table books (id smallint, author int, title text, price float);"
        "insert into authors values (1, 'Austen', '1775-12-16', 1.7), (2, 'Eliot', null, null), "
        "(3, 'Sand', null, null);"
        "insert into books values (1, 1, 'Emma', 9.5), (2, 1, 'Persuasion', 7), (3, 2, 'Romola', "
        "null)");
  }
};

}  // namespace

TEST_CASE_METHOD(Library, "functions and casts give these values") {
  const auto [expression, value] = GENERATE(table<std::string, std::string>({
      {"round(2.675, 2), round(-2.5), round(0.5), round(1250, -2), round(99.95, 1)",
       "2.68,-3,1,1300,100"},
      {"round(1e-300, 5), round(1.5, 9223372036854775807), round(7, -400), round(5) / 2",
       "0,1.5,0,2.5"},
      {"substr('héllo', 2, 2), substr('abc', 9223372036854775807, 9223372036854775807), "
       "substr(x'010203', -1)",
       "él,\"\",\\x03"},
      {"length('é'), length(x'c3a9'), upper('éa'), trim('éaèé', 'é'), replace('aaa', 'aa', 'b')",
       "1,2,éA,aè,ba"},
      {"-7 % 3, -9223372036854775808 % -1, 'n=' || 1 + 2, x'01' || x'02', 1.5 || true",
       "-1,0,n=3,\\x0102,1.5true"},
      {"cast(' +12 ' as int), cast(-2.9 as bigint), cast('1e3' as double precision), cast(true as "
       "int)",
       "12,-2,1000,1"},
      {"cast('2024-02-29' as date), cast('TRUE' as bool), cast(16777217 as real), cast(12 as "
       "varchar)",
       "2024-02-29,true,16777217,12"},
      {"case when true then 1 else 0.5 end / 2, case when false then 1 / 0 end, coalesce(1, 1 / 0)",
       "0.5,,1"},
      {"null in (select 1 where false), 1 not in (select null), (select 1 where false)", "false,,"},
      {"coalesce(height, 0), coalesce(born, '2000-01-01'), round(height, 1) from authors where id "
       "< 3",
       "1.7,1775-12-16,1.7\n0,2000-01-01,"},
  }));
  CHECK(rows("select " + expression) == value);
}

TEST_CASE_METHOD(Library, "what has no right answer is refused, with the cause") {
  const auto [query, cause] = GENERATE(table<std::string, std::string>({
      {"cast('12a' as int)", "cannot cast '12a' as int"},
      {"cast(1e19 as bigint)", "cannot cast 1e+19 as bigint"},
      {"cast('2023-02-29' as date)", "cannot cast '2023-02-29' as date"},
      {"cast(x'ff' as text)", "cannot cast"},
      {"cast('abc' as char(2))", "too long"},
      {"cast(born as int) from authors", "born, which is a date"},
      {"abs(-9223372036854775808)", "overflow"},
      {"round(1.7e308, -308)", "overflow"},
      {"5 % 0", "division by zero"},
      {"5.5 % 2", "% needs two integers"},
      {"case when id = 1 then 1 / 0 end from books", "division by zero"},
      {"case when true then 1 else 'a' end", "'a' is text, where an integer is needed"},
      {"lower(1)", "where text is needed"},
      {"substr('a')", "too few arguments"},
      {"lenght('a')", "did you mean \"length\""},
      {"'a' like 'a' escape 'xy'", "one character"},
      {"(select id from books)", "more than one row"},
      {"1 in (select id, author from books)", "has 2 columns"},
      {"id from books where id in (1, 'two')", "column 38: cannot compare"},
      {"distinct author from books order by price", "must be in the select list"},
      {"title from books group by id", "must be in group by"},
      {"sum(count(*)) from books", "not allowed here"},
      {"author from books group by count(*)", "not allowed here"},
      {"* from authors join books using (title)", "no column \"title\""},
      {"id from (select a.id, b.id from authors a, books b) x", "ambiguous"},
      {"id form books", "did you mean \"from\""},
      {"price isnull from books", "not supported"},
      {"1 /* open", "comment is never closed"},
      {"[open", "quote is never closed"},
  }));
  CHECK_HAS(run("select " + query), cause);
}

TEST_CASE_METHOD(Library, "what Quire's SQL lacks is refused by name") {
  const auto [statement, what] = GENERATE(table<std::string, std::string>({
      {"select * from authors, (select * from books where title = name)", "no \"lateral\""},
      {"select * from authors, lateral (select 1)", "no \"lateral\""},
      {"select * from authors, generate_series(1, id)", "no \"lateral\""},
      {"select * from json_each('[]')", "no table function \"json_each\""},
      {"select json_extract('{}', '$')", "no function \"json_extract\""},
      {"select distinct on (author) title from books", "no \"distinct on\""},
      {"select author from books group by rollup (author)", "no rollup"},
      {"select sum(id) over (order by id groups 1 preceding) from books",
       "no frames of \"groups\""},
      {"select sum(id) over (rows current row exclude ties) from books", "no \"exclude\""},
      {"select count(distinct id) over () from books", "no \"distinct\""},
      {"select lag(id) ignore nulls over () from books", "no \"ignore nulls\""},
      {"with gone as (delete from books returning *) select 1", "no changes inside"},
      {"with n(i) as (select 1 union select i from n order by 1) select 1 from n", "no order by"},
      {"create materialized view v as select 1", "no materialized views"},
      {"create or replace view v as select 1", "no \"create or replace\""},
      {"create temp view v as select 1", "no temporary"},
      {"create trigger t after insert on books", "no triggers"},
  }));
  CHECK_HAS(run(statement), "not supported: Quire's SQL has " + what);
}

TEST_CASE_METHOD(Library, "a habit from SQLite is an error that shows what to write") {
  CHECK_HAS(run("select * from 'books'"), "write its name without quotes, or as \"books\"");
  CHECK_HAS(run("select * from books where title like \"%Em%\""), "for text write '%Em%'");
  CHECK_HAS(run("select title, max(price) from books"),
            "write select title, price ... order by price desc limit 1");
  CHECK_HAS(run("select title, min(price) from books group by author"),
            "row_number() over (partition by author order by price nulls last) is 1");
}

TEST_CASE_METHOD(TestShell, "a word that is a keyword only in some places is still a name") {
  const std::string word = GENERATE(
      "left", "end", "all", "cast", "round", "exists", "when", "then", "else", "escape", "nulls",
      "first", "using", "cross", "returning", "with", "desc", "if", "over", "check", "length",
      "except", "default", "window", "view", "full", "right", "interval", "filter", "natural",
      "intersect", "values", "recursive", "any", "some", "ilike", "partition", "rows", "range",
      "current", "date", "position", "rank", "set", "lateral", "materialized");
  CAPTURE(word);
  REQUIRE(run(fmt::format(
              "create table {0} ({0} int, b int); create index {0}_i on {0} ({0});"
              "insert into {0} ({0}, b) values (5, 2); update {0} set {0} = {0} + 1 where {0} = 5;",
              word)) == "");
  CHECK(run(fmt::format(
            "select {0} from {0} where ({0}) > 1 and {0} in ({0}) group by {0} order by {0}",
            word)) == word + "\n6\n");
  for (const std::string form :
       {"{0} - 1", "{0} + - 1", "{0} * 5 / 6", "sum({0} - 1)", "max({0}) - 1", "{0}.{0} - 1",
        "({0} - 1)", "case when {0} not in (1) then {0} - 1 else {0} end"}) {
    CAPTURE(form);
    CHECK(run(fmt::format(fmt::runtime("select " + form + " as x from {0}"), word)) == "x\n5\n");
  }
  CHECK(run(fmt::format("select count(*) {0} from {0}", word)) == word + "\n1\n");
  CHECK(run(fmt::format("select b {0}, 1 = {0} {0} from {0}", word)) ==
        fmt::format("{0},{0}\n2,false\n", word));
  CHECK(run(fmt::format("select {0} not in (1) as {0} from {0} as {0} order by {0} desc", word)) ==
        word + "\ntrue\n");
}

TEST_CASE_METHOD(Library, "all is a keyword before a sign, unless a column has that name") {
  CHECK(run("select all - id * 2 + 1, all_ from (select id, 0 all_ from books where id = 1)") ==
        "- id * 2 + 1,all_\n-1,0\n");
  CHECK(rows("select sum(all + id), count(all title) from books") == "6,3");
  CHECK(rows("select all * from books where id = 3") == "3,2,Romola,");
}

TEST_CASE_METHOD(Library, "a group may be asked for all that it settles") {
  CHECK(rows("select name, count(b.id) n from authors a left join books b on author = a.id group "
             "by a.id having n < 2 order by -n") == "Eliot,1\nSand,0");
  CHECK(rows("select author + id + 1 from books group by author + id") == "3\n4\n6");
  CHECK(rows("select a.id from authors a join books b on author = a.id order by id desc limit 1") ==
        "2");
  CHECK(run("select * from authors join books using (id) where false") ==
        "id,name,born,height,author,title,price\n");
}

TEST_CASE_METHOD(Library, "a table made from a select keeps the types of its columns") {
  run("create table copy as select name, height, id + 1 more, cast(id as int) small, null nothing "
      "from authors");
  CHECK(rows("describe copy") ==
        "name,varchar(20),false,\nheight,real,false,\nmore,bigint,false,\nsmall,int,false,"
        "\nnothing,text,false,");
  CHECK(rows("create table if not exists copy as select 1; select count(*) from copy") == "3");
  CHECK_HAS(run("begin; create table bad as select 1 / (id - 3) x from books"), "division by zero");
  CHECK_HAS(run("select * from bad"), "no table");
}

TEST_CASE_METHOD(Library,
                 "a change reads the tables as they were before it, and returns what it stored") {
  CHECK(
      rows("insert into books select id + 10, author, title, id from books returning id, price") ==
      "11,1\n12,2\n13,3");
  CHECK(rows("insert into books (id) values ((select max(id) from books) + 1), ((select max(id) "
             "from books) + 2) returning id") == "14\n15");
  CHECK(rows("delete from books where id > (select avg(id) from books) + 4 returning id") ==
        "13\n14\n15");
  CHECK(rows("update authors set height = 0.1, born = '2000-01-02' where id = 3 returning *") ==
        "3,Sand,2000-01-02,0.1");
  CHECK_HAS(run("begin; update books set id = id - 2 returning 1 / id"), "division by zero");
  CHECK(rows("select sum(id) from books") == "29");

  const std::string large(20'000, 'x');
  CHECK(rows("insert into books (title) values ('" + large +
             "'); delete from books where id is null returning title") == large);
}

TEST_CASE_METHOD(Library, "an index may be made and dropped if need be") {
  CHECK(run("create index if not exists i on books (author desc, id asc); create index if not "
            "exists i on books (title);"
            "drop index if exists j;") == "");
  CHECK_HAS(run("show indexes"), "i,books,\"author desc, id\"");
  CHECK(!contains(run("drop index if exists i; show indexes"), "books"));
}

TEST_CASE_METHOD(
    TestShell, "quoted names and comments may hold anything, and the course's forms have neither") {
  CHECK(run("/* it's; \n */ create table [a;b] (`c'``d` int) /* ; */; /**/ insert into \"a;b\" "
            "values (1);"
            "/* x */ describe [a;b] /* \n */\nselect 2/* */*[c'`d] x from `a;b` /*/ */") ==
        "name,type,not_null,key\nc'`d,int,false,\nx\n2\n");
  CHECK_HAS(run("select 1 x; /* open\nselect 2;"),
            "line 1, column 13: this comment is never closed");
  CHECK(run("create table t a = varchar(9)\ninsert into t tuple(a = [x)\ninsert into t tuple(a = "
            "/* `y)\nSELECT PROJECT t GET [ a\n") == "a\n[x\n/* `y\n");
}

TEST_CASE_METHOD(TestShell, "the commands of other shells get a hint, at the end of their line") {
  CHECK_HAS(run(".tables\nselect 1"), "try show tables");
  CHECK_HAS(run(".schema t"), "describe");
  CHECK_HAS(run("\\d"), "describe");
  CHECK_HAS(run(".headers on"), "try help");
}

TEST_CASE_METHOD(Library, "subqueries nest 50 deep") {
  const auto nested = [&](const std::string& open, const std::string& close, std::size_t depth) {
    return rows(repeated(open, depth) + "select max(id) id from books" + repeated(close, depth));
  };
  CHECK(nested("select id + id id from (", ")", 49) == std::to_string(std::int64_t{3} << 49));
  CHECK(nested("select id from books where id in (", ")", 49) == "3");
  CHECK_HAS(nested("select (", ")", 51), "nested 200 deep");
}

TEST_CASE("the deepest statements fit in a megabyte of stack") {
#ifdef QUIRE_SANITIZED
  constexpr int kStackKiB = 8192;  // Its frames are far larger.
#else
  constexpr int kStackKiB = 1024;
#endif

  const TempDirectory directory;
  const std::string deepest = repeated("case when a < 0 or a > 0 and 'x' <> '' || 0 + 1 * ", 199) +
                              "a" + repeated(" then 1 end", 199);
  const std::string script = fmt::format(
      "create table t (a int primary key); insert into t values (1); select {0} x from t where {0} "
      "= 1 group by a;"
      "select a from t where {1} true {2}; select {3} 1 {4} y; explain select {0} from t",
      deepest, repeated("(a = 1 or a > 5 and ", 200), repeated(")", 200),
      repeated("(select max(x.a) from t x join t using (a) where a in ", 49) + "(",
      repeated(")", 50));
  const Outcome outcome =
      run_program({"sh", "-c", fmt::format("ulimit -s {}; \"$0\" --format csv \"$1\"", kStackKiB),
                   QUIRE_SHELL, directory.path()},
                  script);
  CHECK(outcome.status == 0);
  CHECK_HAS(outcome.out, "x\n1\na\n1\ny\n1\n");
}
