// What the shell adds to the library: counts at the prompt, formats, the timer, and `read`.
#include <regex>

#include "test/cli/program.h"
#include "test/support/catch.h"

using namespace quire::test;

TEST_CASE_METHOD(Terminal, "only the prompt says how many rows a change has touched") {
  create_thousand_rows();
  const std::string script = directory / "s.sql";
  write_file(script, "update t set n = 2;");
  CHECK(ask("update t set n = 3") == "");
  start();
  CHECK_HAS(enter("insert into t values (5);"), "1 row changed");
  CHECK_HAS(enter("delete from t where n = 9;"), "0 rows changed");
  CHECK(!contains(enter("read '" + script + "'"), "changed"));
  CHECK(!contains(enter("create table u (a int);"), "changed"));
  CHECK_HAS(enter("delete from t;"), "1001 rows changed");
}

TEST_CASE_METHOD(Terminal, "at a terminal a wide table is cut to fit, and a number never is") {
  const std::string query = "select 123456789012 as n, '" + repeated("é", 500) + "' as t;";
  CHECK(contains(run_quire({db, query}).out, repeated("é", 500)));
  start();
  const std::string screen = enter(query);
  CHECK_HAS(screen, "123456789012 | " + repeated("é", 184) + "…\r\n");
  CHECK_HAS(screen, "cut to fit; try: set format lines");
  CHECK_HAS(enter("select " + repeated("1234567890, ", 19) + "1;"), "and lacks 5 columns");
  CHECK(!contains(enter("select 'short';"), "cut"));
  enter("set format lines");
  CHECK_HAS(enter(query), "t = " + repeated("é", 500));
}

TEST_CASE_METHOD(Program, "begin read only keeps its snapshot, and holds up no writer") {
  create_thousand_rows();
  RunningShell reader({"--format=csv", db}, false);
  reader.type("begin read only; check;\n");
  reader.read_until("ok\n");
  CHECK(run_quire({"--timeout=0", db, "delete from t"}).status == 0);
  reader.type("select count(*) as n from t; commit; select count(*) as n from t;\n");
  CHECK_NOTHROW(reader.read_until("n\n1000\nn\n0\n"));
  CHECK_HAS(ask("begin transaction read only; delete from t"), "this transaction is read only");
}

TEST_CASE("the format lines has one line for each value, and the format can be changed") {
  TestShell shell("lines");
  CHECK(shell.run("select * from (values (1, 'a\nb'), (2, null)) as v(id, größe)") ==
        "   id = 1\ngröße = a\\nb\n\n   id = 2\ngröße = NULL\n");
  CHECK(shell.run("select 1 where false") == "");
  CHECK(shell.run("set format json\nselect 1 as a; set format csv\nselect 1 as a") ==
        "[{\"a\":1}]\na\n1\n");
  CHECK_HAS(shell.run("set format xml"), "table, lines, csv or json");
  // A line of SQL that starts with one of these words is no command.
  CHECK(shell.rows("create table t (read int); insert into t values (1); update t\nset read = 2;"
                   "select\nread from t") == "2");
}

TEST_CASE("a line that has only the word read or set may name a table") {
  TestShell shell;
  shell.run("create table read (a int); create table set (a int)");
  for (const char* rest :
       {"\nread", "\nread\n", "\nread -- it\ncheck", "\r\nset\r\nselect 1 where false"})
    CHECK_HAS(shell.run(std::string("describe") + rest), "a,int");
}

TEST_CASE_METHOD(Program, "read runs a script, and its error names the file and the line") {
  const std::string outer = directory / "outer.sql";
  const std::string inner = directory / "inner.sql";
  write_file(outer, "create table t (a int);\nread '" + inner + "'\nselect 'not reached';");
  write_file(inner, "insert into t values (1);\nselect b from t;");
  const Outcome outcome = run_quire({db, "read '" + outer + "'"});
  CHECK(outcome.status == 1);
  CHECK(outcome.out == "");
  CHECK(outcome.err.starts_with("error: " + inner + ", line 2, column 8: there is no column"));
  CHECK(ask("select * from t") == "a\n1\n");

  write_file(inner, "read '" + inner + "'");
  CHECK_HAS(ask("read '" + inner + "'"), "read itself?");
  CHECK_HAS(ask("read 'missing.sql'"), "missing.sql");
  CHECK_HAS(ask(".read x.sql"), "try read 'FILE'");
}

TEST_CASE_METHOD(Program, "the timer reports on standard error, and explain analyze has times") {
  const Outcome outcome = run_quire(
      {"--format=csv", db, "set timer on", "select 1 as a", "set timer off", "select 2 as a"});
  CHECK(outcome.out == "a\n1\na\n2\n");
  CHECK(std::regex_match(outcome.err, std::regex("time: [0-9]+\\.[0-9]{3} ms\n")));
  create_thousand_rows();
  CHECK(std::regex_search(ask("explain analyze select * from t"),
                          std::regex("1000.*  [0-9]+\\.[0-9]{3} ms")));
}

TEST_CASE_METHOD(Program, "a cache size that is raised gets one notice") {
  CHECK(run_quire({"--cache-size=1K", db, "create table t (a int)", "vacuum"}).err ==
        "notice: --cache-size is raised to 128K, the least for this database's pages\n");
  CHECK(run_quire({"--cache-size=128K", db, "check"}).err == "");
}
