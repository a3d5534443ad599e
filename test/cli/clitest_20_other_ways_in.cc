// JSON files, loads that meet a conflict, dumps of some tables, and the dumps of other databases.
#include <fmt/core.h>

#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

TEST_CASE_METHOD(TestShell, "JSON gives its own types, and dates are found among its strings") {
  const std::string rows_text =
      R"({"id": 1, "zip": "01234", "at": "2024-03-01", "ok": true, "more": {"w": [2, "]"]}, "s": "\u00e9\ud83d\ude00"}|)"
      R"({"price": 4.5e0, "ID": 3000000000, "ok": null, "more": [], "s": "NA"})";
  const bool is_array = GENERATE(false, true);
  std::string text = rows_text;
  text.replace(text.find('|'), 1, is_array ? ",\n" : "\r\n\n");
  CHECK(run("load t " + file(is_array ? "\uFEFF[ " + text + "]\n" : text, "in.txt")) == "");
  CHECK(
      run("describe t") ==
      "name,type,not_null,key\nid,bigint,false,\nzip,text,false,\nat,date,false,\nok,bool,false,\n"
      "more,text,false,\ns,text,false,\nprice,double,false,\n");
  CHECK(rows("select * from t") ==
        "1,01234,2024-03-01,true,\"{\"\"w\"\": [2, \"\"]\"\"]}\",é😀,\n3000000000,,,,[],NA,4.5");
}

TEST_CASE_METHOD(TestShell, "no number of JSON changes in silence") {
  const auto [first, second, notice] = GENERATE(table<std::string, std::string, std::string>({
      {"9007199254740993", "0.5", "a double would change"},
      {"1", "123456789012345678901234567890", "a double would change"},
      {"1", "1e999", "a double would change"},
      {"1", "true", "several types"},
  }));
  CHECK(run("load t " + file(fmt::format(R"({{"n": {}}} {{"n": {}}})", first, second))) == "");
  CHECK_HAS(notices(), notice);
  CHECK(rows("select * from t") == first + '\n' + second);
}

TEST_CASE_METHOD(TestShell, "NaN and the infinities are read as Python writes them") {
  CHECK(run("load t " + file(R"([{"n": 1}, {"n": NaN}, {"n": Infinity}, {"n": -Infinity}])")) ==
        "");
  CHECK(rows("select -n from t") == "-1\nNaN\n-Infinity\nInfinity");
}

TEST_CASE_METHOD(TestShell, "bad JSON is refused at its line") {
  const auto [text, cause] = GENERATE(table<std::string, std::string>({
      {"[{\"n\": 1},\n{\"n\": 2}", "line 2: the file ends where JSON has a comma or ]"},
      {R"([{"n": 1},])", "stands where JSON has an object"},
      {R"([{"n": 1}] [])", "after the end of its array"},
      {"[1, 2]", "an object, which is one row"},
      {R"({"n": 1, "N": 2})", "two keys for the column \"n\""},
      {R"({"n": 01})", "a comma or }"},
      {R"({"n": [1, }})", "a value"},
      {R"({"n": "\ud83d"})", "half of a surrogate pair"},
      {"{\"n\": 1}\n{\"m\": 2}", "line 2: table \"t\" has no column \"m\""},
      {"{\"n\": 1}\n{\"n\": 2.5}", "line 2: table \"t\": column \"n\" is int"},
      {R"({"n": 1.00000000000000000001})", "column \"n\" is int"},
  }));
  run("create table t (n int)");
  CHECK_HAS(run("load t " + file(text, "in.json")), cause);
  CHECK(rows("select count(*) from t") == "0");
}

TEST_CASE_METHOD(TestShell, "an export as JSON loads back whole") {
  const std::string columns =
      "(i bigint, r real, d double, m decimal(18,4), b bool, day date, at timestamp, s text, x "
      "blob)";
  run("create table t " + columns + "; create table u " + columns +
      "; insert into t values (-9223372036854775808, 0.1, 1e-300, 12345678901234.5678, true, "
      "'2024-03-01', '2024-03-01 10:00:00.5', 'a\"\n\\N', x'00ff'), (0, 'NaN', '-Infinity', 0, "
      "false, null, "
      "null, '', x''); insert into t default values");
  const std::string target = '\'' + path(GENERATE("out.json", "out.jsonl")) + '\'';
  CHECK(run("export t " + target + "; load u " + target) == "");
  CHECK(run("select * from u") == run("select * from t"));
  CHECK_HAS(run("export t '-' format jsonl"), "\n{\"i\":0,\"r\":\"NaN\",");
}

TEST_CASE_METHOD(TestShell, "a load skips or replaces the rows that are in conflict") {
  run("create table p (id int primary key, name text unique, n int default 7);"
      "create table c (p int references p on delete cascade);"
      "insert into p values (1, 'a', 0), (2, 'b', 0); insert into c values (1), (2)");
  const std::string load =
      "load p " +
      file(GENERATE("id,name\n1,b\n3,c\n", R"([{"id":1,"name":"b"},{"id":3,"name":"c"}])"));
  CHECK_HAS(run(load), "duplicate key");
  CHECK(run(load + " on conflict do nothing") == "");
  CHECK_HAS(notices(), "1 row had a key that was in the table, and was skipped");
  CHECK(rows("select * from p") == "1,a,0\n2,b,0\n3,c,7");
  CHECK(run(load + " on conflict replace") == "");
  CHECK(rows("select * from p") == "1,b,7\n3,c,7");
  CHECK(rows("select * from c") == "1");
}

TEST_CASE_METHOD(TestShell, "a dump of some tables brings just those back") {
  run("create table p (id int primary key); create table c (p int references p);"
      "create view v as select * from p; insert into p values (1); insert into c values (1)");
  const std::string whole = run("dump");
  const std::string part = run("dump c");
  CHECK_HAS(notices(), "refers to \"p\", which is not in the dump");
  CHECK(run("drop table c;" + part) == "");
  CHECK(run("dump") == whole);
  CHECK_HAS(run("dump c, p for sqlite"), "create table \"p\"");
  CHECK_HAS(run("dump nothing"), "no table \"nothing\"");
}

TEST_CASE_METHOD(TestShell, "the dump of another database is named before any of it runs") {
  const auto [script, advice] = GENERATE(table<std::string, std::string>({
      {"PRAGMA foreign_keys=OFF;\nBEGIN TRANSACTION;\n", "import sqlite"},
      {"--\n-- PostgreSQL database dump\n--\n\nSET statement_timeout = 0;\n", "pg_dump"},
      {"--\n-- PostgreSQL database dump\n--\n\n\\restrict x\n", "pg_dump"},
      {"/*!40101 SET NAMES utf8 */;\nDROP TABLE `t`;\nCREATE TABLE `t` (`a` int\n) ENGINE=InnoDB;",
       "mysqldump"},
  }));
  run("create table t (a int)");
  CHECK_HAS(run(script), advice);
  CHECK(rows("select count(*) from t") == "0");
}
