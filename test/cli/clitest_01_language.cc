#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

constexpr std::size_t kLimit = std::size_t{64} << 20;
constexpr const char* kValues =
    "create table v (i bigint, r real, d double, b bool, day date, t text, x blob);"
    "insert into v values (-7, 0.1, 1e300, true, '2024-03-01', 'a,\"b\"\n', x'00ff'), (null, "
    "'NaN', 100, false, null, '', null);"
    "select * from v";

}  // namespace

TEST_CASE("csv tells NULL from the empty string") {
  CHECK(TestShell("csv").run(kValues) ==
        "i,r,d,b,day,t,x\n-7,0.1,1e+300,true,2024-03-01,\"a,\"\"b\"\"\n\",\\x00ff\n,NaN,100,false,,"
        "\"\",\n");
}

TEST_CASE("json is one array of objects for each result") {
  TestShell shell("json");
  CHECK(shell.run(kValues) ==
        R"([{"i":-7,"r":0.1,"d":1e+300,"b":true,"day":"2024-03-01","t":"a,\"b\"\n","x":"\\x00ff"},)"
        "\n"
        R"({"i":null,"r":"NaN","d":100,"b":false,"day":null,"t":"","x":null}])"
        "\n");
  CHECK(shell.run("select i from v where false; select 1 as a, 2 as a") ==
        "[]\n[{\"a\":1,\"a_2\":2}]\n");
}

TEST_CASE("a table aligns wide characters and escapes control characters") {
  CHECK(TestShell("table").run("create table t (name text, n int); insert into t values ('日本語', "
                               "1), ('e\u0301\x1b[0m', 100), (null, null); select * from t") ==
        "name     | n\n"
        "---------+-----\n"
        "日本語   |    1\n"
        "e\u0301\\x1b[0m |  100\n"
        "NULL     | NULL\n");
}

TEST_CASE_METHOD(TestShell, "SQL ends at a semicolon, and commands also at the end of their line") {
  CHECK(run("-- a comment; it's ignored\nCREATE TABLE \"a;b\"\n(\"x\"\"y\" integer, -- here too;\n "
            "s text);;\n"
            "insert into \"A;B\" (s)\nvalues ('--;\n''');\ncheck\ncreate index i on \"a;b\"\n "
            "(s);select\n*\nfrom \"a;b\"") == "ok\n\"x\"\"y\",s\n,\"--;\n'\"\n");
}

TEST_CASE_METHOD(TestShell, "an error points at its place") {
  run("create table people (name text)");
  CHECK(run("select 1 as x; select\n  'é', nmae from people") ==
        "x\n1\nerror: line 2, column 8: there is no column \"nmae\"; did you mean \"name\"?\n    "
        "'é', nmae from people\n         ^\n");
  CHECK_HAS(run("selct 1"), "did you mean \"select\"?");
  CHECK_HAS(run("select * from poeple"),
            "column 15: there is no table \"poeple\"; did you mean \"people\"?");
  CHECK_HAS(run("select 'open"), "column 8: this quote is never closed");
  CHECK_HAS(run("create trigger v"), "column 8: not supported");
}

TEST_CASE_METHOD(TestShell, "a failed statement leaves nothing, inside a transaction or not") {
  run("create table t (id int primary key)");
  CHECK_HAS(run("insert into t values (1), (2), (1)"), "duplicate key: id = 1");
  CHECK_HAS(run("begin; insert into t values (5); insert into t values (6), (5)"), "duplicate key");
  CHECK(run("commit; begin; drop table t; rollback; select * from t; check") == "id\n5\nok\n");
  CHECK_HAS(run("commit"), "no transaction is open");
}

TEST_CASE_METHOD(TestShell, "definitions can be changed and listed") {
  CHECK(run("create table t (a int, b char(2) not null, c boolean unique, primary key (a, b)) "
            "layout fixed; create table if not exists t (z int);"
            "alter table t add column d date; create index i on t (d); drop table if exists "
            "nothing; describe t; show tables") ==
        "name,type,not_null,key\na,int,true,primary key\nb,char(2),true,primary "
        "key\nc,bool,false,unique\nd,date,false,index\n"
        "name,columns,layout,file\nt,4,fixed,4.tbl\n");
  CHECK_HAS(run("alter table t drop column d"), "is in the index \"i\"; drop that first");
  CHECK(run("drop index i; alter table t drop column d; vacuum; show indexes") ==
        "name,table,columns,kind,file\nt_pkey,t,\"a, b\",primary "
        "key,4-1.idx\nt_c_key,t,c,unique,4-2.idx\n");
  CHECK_HAS(run("delete from Columns where false"), "system table");
  CHECK_HAS(run("help load"), "dates dmy");
}

TEST_CASE_METHOD(TestShell,
                 "further databases are folders, and dropping one spares what is not its own") {
  CHECK(run("create table t (a int); create database Other; use other; create table u (a int); "
            "show databases; show tables") ==
        "name,in_use\nmain,false\nother,true\nname,columns,layout,file\nu,1,slotted,4.tbl\n");
  CHECK_HAS(run("drop database other"), "is in use");
  CHECK_HAS(run("create database \"../out\""), "is no name for a database");
  CHECK_HAS(run("use othr"), "did you mean \"other\"");
  write_file(path("db/other/notes.txt"), "mine");
  CHECK(run("use main; drop database other; create database gone; drop database gone; show "
            "databases") == "name,in_use\nmain,true\n");
  CHECK(list_directory(path("db/other")) == std::vector<std::string>{"notes.txt"});
  CHECK(list_directory(path("db")) == std::vector<std::string>{"4.tbl", "Columns", "Indexes",
                                                               "Tables", "other", "quire.log",
                                                               "quire.shared"});
}

TEST_CASE_METHOD(TestShell,
                 "the course's language runs in the same shell, loose brackets and all") {
  write_file(path("staff"), "Ann Lee,31,6.4\r\nBo,45,5.9\r\nCy,31,NULL");
  REQUIRE(run("create catalog\ncreate table staff Name = varchar(20), Age = int, Height = "
              "real\nload staff " +
              path("staff") +
              "\ncreate table bands Age = int, Band = varchar(9)\ninsert into bands tuple(Band = "
              "mid life, Age = 45)\n"
              "insert into bands tuple(Age = 31)\ncreate index Age on bands\ncreate index Height "
              "on staff\n") == "");
  CHECK(run("SELECT PROJECT (FILTER staff WHERE Name < B) GET [ Height, Name ]") ==
        "Height,Name\n6.4,Ann Lee\n");
  CHECK(run("SELECT PROJECT IDXSCAN staff (Height <= 6.4) GET [ Name ]") == "Name\nBo\nAnn Lee\n");
  CHECK(run("SELECT AGG staff GROUPBY(Age) GET COUNT(Height) PARTITIONS(3)") ==
        "Age,count(staff.Height)\n31,1\n45,1\n");
  for (const std::string join : {"BNLJOIN", "INLJOIN", "GHJOIN"}) {
    CHECK(run("SELECT FILTER ((" + join +
              " TBLSCAN staff, bands) WHERE Age = Age))) WHERE Name = Bo") ==
          "Name,Age,Height,Age,Band\nBo,45,5.9,45,mid life\n");
  }
  CHECK(run("print index Age on bands") == "{\"keys\":[\"31:[(1,1)]\",\"45:[(1,0)]\"]}\n");
  CHECK(run("add attribute Size = int to bands\ndrop attribute Age from bands\ndrop index Height "
            "on staff\nprint bands") == "Band,Size\nmid life,\n,\n");
  CHECK_HAS(run("print cli_tables"), "5,bands,5.tbl");
  CHECK_HAS(run("SELECT FILTER staff WHERE Age = old"), "'old' is not an integer");
  CHECK(run("drop table staff\ndrop catalog\nshow tables") == "name,columns,layout,file\n");
}

TEST_CASE_METHOD(TestShell, "expressions nest 200 deep, and chains have no limit") {
  const auto nested = [&](const std::string& open, const std::string& close, std::size_t depth) {
    return run("select " + repeated(open, depth) + "true" + repeated(close, depth) + " as x");
  };
  CHECK(nested("(", ")", 200) == "x\ntrue\n");
  CHECK(nested("not ", "", 200) == "x\ntrue\n");
  CHECK_HAS(nested("(", ")", 201), "nested 200 deep");
  CHECK_HAS(nested("not ", "", 201), "nested 200 deep");
  CHECK_HAS(run("SELECT " + repeated("FILTER ", 100'000)), "nested 200 deep");
  CHECK(run("select 0" + repeated(" + 1", 50'000) + " as x") == "x\n50000\n");
}

TEST_CASE_METHOD(TestShell, "a select joins up to 64 tables") {
  std::string query = "select count(*) as n from t";
  for (int i = 1; i < 64; ++i) query += " join t t" + std::to_string(i) + " on true";
  CHECK(run("create table t (a int); insert into t values (1);" + query) == "n\n1\n");
  CHECK_HAS(run(query + " join t last on true"), "at most 64 tables");
}

TEST_CASE_METHOD(TestShell, "a statement and a CSV record may have 64 MiB") {
  std::string statement = "select 1 as x --";
  statement.resize(kLimit, ' ');
  CHECK(run(statement) == "x\n1\n");
  CHECK_HAS(run(statement + ' '), "longer than the limit of 64 MiB");

  std::string csv = "a\n" + std::string(kLimit, 'x');
  CHECK(run("load t " + file(csv + "\r\n") + "; select count(a) as n from t") == "n\n1\n");
  CHECK_HAS(run("load t " + file(csv += 'x')),
            "line 2: the record is longer than the limit of 64 MiB");
}

TEST_CASE_METHOD(TestShell, "a literal means to each column what that column would store for it") {
  run("create table t (lo real, hi double, r real, d double, day date); insert into t values (0, "
      "0.1, 16777217, 9007199254740993, '2024-03-01')");
  if (GENERATE(false, true)) run("create index r on t (r); create index d on t (d)");
  for (const std::string test :
       {"0.1 between lo and hi", "0.1 in (lo, hi)", "not 0.1 not in (hi, lo)", "r = 16777217",
        "r = 16777217.0", "16777217 in (r, hi)", "r in (1, 16777217)",
        "r between 16777217 and 16777217", "d = 9007199254740993", "d < 'Infinity'",
        "'-Infinity' < r", "r <> 'NaN'", "r < 1e300", "'2024-03-01' in ('x', day)",
        "9007199254740993 <> 9007199254740992.0"}) {
    CAPTURE(test);
    CHECK(run("select count(*) as n from t where " + test) == "n\n1\n");
  }
  CHECK_HAS(run("select * from t where d < 'infinite'"), "cannot compare");
  CHECK_HAS(run("select ? from t"), "column 8: the statement has 1 parameter, and 0 were given");
}

TEST_CASE_METHOD(TestShell, "a real comes back from a dump or an export as it was") {
  const std::string rows = "r\n7.038531e-26\n-7.038531e-26\n3.4028235e+38\n1e-45\n";
  CHECK(run("create table t (r real); load t " + file(rows) + "; select * from t") == rows);
  CHECK(TestShell().run(run("dump") + "select * from t") == rows);
}
