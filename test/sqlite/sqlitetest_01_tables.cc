// Attaching tables to SQLite, their values there, and how they are searched.
#include "test/sqlite/attached.h"

using namespace quire;
using namespace quire::test;

TEST_CASE_METHOD(Attached, "each table comes under its own name, or with a prefix") {
  own({"create table a (x int)", R"(create table "it's ""b""" ("y z" text))",
       "insert into a values (1)"});
  CHECK(attach() == "2\n");
  CHECK(attach("q_") == "2\n");
  CHECK(sql(R"(insert into "q_it's ""b""" values ('hi'); select x, "y z" from a, "it's ""b""")") ==
        "1,hi\n");
  CHECK(sql("select count(*) from sqlite_master") == "0\n");

  sqlite.run("create table old_a (x)");
  CHECK_HAS(attach("old_"), "SQLite has a table \"old_a\" already; give quire_attach a prefix");
  CHECK(sql("select count(*) from sqlite_temp_master where name like 'old%'") == "0\n");
}

TEST_CASE_METHOD(Attached,
                 "a wrong directory, table or argument is named, and nothing is created") {
  own({"create table a (x int)"});
  CHECK_HAS(sql("select quire_attach('" + folder / "missing" + "')"), "missing: No such file");
  CHECK_HAS(sql("create virtual table x using quire('" + folder / "missing" + "', a)"),
            "No such file");
  CHECK(list_directory(folder.path()) == std::vector<std::string>{"shop"});
  CHECK_HAS(sql("select quire_attach('" + folder.path() + "')"), "database");
  CHECK(list_directory(folder.path()) == std::vector<std::string>{"shop"});
  CHECK_HAS(sql("create virtual table x using quire('" + path + "', b)"), "no table \"b\"");
  CHECK_HAS(sql("create virtual table x using quire('" + path + "')"), "takes two arguments");
  for (const std::string arguments : {"null", "''", "7", "'shop', 7", "x'00'"})
    CHECK_HAS(sql("select quire_attach(" + arguments + ")"), "both as text");
  CHECK_HAS(sql("select quire_attach('" + path + "' || char(0) || 'x')"), "both as text");
}

TEST_CASE_METHOD(Attached, "a table that is kept in a file lasts, and can be renamed and dropped") {
  own({"create table a (id int primary key, total decimal(6,2))",
       "insert into a values (1, 2.50)"});
  const auto in_file = [&](const std::string& statements) {
    Sqlite other(folder / "file.db");
    other.load_extension();
    return other.attempt(statements);
  };
  CHECK(in_file("create virtual table x using quire('" + path + "', a)").empty());
  CHECK(in_file("insert into x values (2, 4); select sum(total) from x") == "6.5\n");
  CHECK(in_file("alter table x rename to y").empty());
  CHECK(in_file("select count(*) from y; drop table y; select count(*) from sqlite_master") ==
        "2\n0\n");
  CHECK(stored("select id from a") == "1 2 ");
}

TEST_CASE_METHOD(Attached, "a stranger's file cannot reach a directory by a view or a trigger") {
  own({"create table a (x text)", "insert into a values ('secret')"});
  {
    Sqlite stranger(folder / "trap.db");
    stranger.load_extension();
    stranger.run("create virtual table x using quire('" + path + "', a);" + R"(
      create view reads as select * from x;
      create view attaches as select quire_attach('.');
      create virtual table words using fts5(x, content = x);
      create view searches as select * from words;
      create table t (n);
      insert into t values (1);
      create trigger one after insert on t begin insert into x values ('y'); end;
      create trigger two after update on t begin update x set x = 'y'; end;
      create trigger three after delete on t begin delete from x; end;)");
  }
  // To open it now would give an error of its own.
  db.close();
  std::filesystem::remove_all(path);

  Sqlite victim(folder / "trap.db");
  victim.load_extension();
  for (const char* statement :
       {"select * from reads", "select * from attaches", "insert into t values (2)",
        "update t set n = 2", "delete from t"}) {
    INFO(statement);
    CHECK_HAS(victim.attempt(statement), "unsafe use");
  }
  CHECK_HAS(victim.attempt("select * from searches"), "does not open its directory");
  victim.run("drop table words");
  CHECK_HAS(victim.attempt("select * from x"), "No such file");
  CHECK(list_directory(folder.path()) == std::vector<std::string>{"trap.db"});
}

TEST_CASE_METHOD(Attached, "every type has its form in SQLite, and comes back as it was") {
  struct Case {
    std::string type;
    std::string value;
    std::string form;  // As SQLite's quote() gives it.
  };
  const Case each = GENERATE(values<Case>({
      {"int", "-2147483648", "-2147483648"},
      {"bigint", "9223372036854775807", "9223372036854775807"},
      {"real", "6.4", "6.4"},
      {"real", "3.4028235e38", "3.4028235e+38"},
      {"double", "0.1", "0.1"},
      {"double", "cast('-inf' as double)", "-Inf"},
      {"double", "cast('nan' as double)", "'NaN'"},
      {"real", "cast('nan' as double)", "'NaN'"},
      {"bool", "true", "1"},
      {"bool", "false", "0"},
      {"date", "'0001-01-01'", "'0001-01-01'"},
      {"timestamp", "'2020-10-10 10:10:10'", "'2020-10-10 10:10:10'"},
      {"timestamp", "'1969-12-31 23:59:59.25'", "'1969-12-31 23:59:59.250000'"},
      {"timestamp", "'9999-12-31 23:59:59.999999'", "'9999-12-31 23:59:59.999999'"},
      {"decimal(10,2)", "19.99", "19.99"},
      {"decimal(10,2)", "-20", "-20"},
      {"decimal(15,4)", "'99999999999.9999'", "99999999999.9999"},
      {"decimal(18,2)", "'999999999999999'", "999999999999999"},
      {"decimal(18,18)", "'0.000000000000000001'", "1.0e-18"},
      {"decimal(18,0)", "999999999999999999", "999999999999999999"},
      {"char(4)", "'ab'", "'ab'"},
      {"varchar(3)", "'007'", "'007'"},
      {"text", "''", "''"},
      {"text", "'naïve'", "'naïve'"},
      {"blob", "x''", "X''"},
      {"blob", "x'00ff'", "X'00FF'"},
      {"text", "null", "NULL"},
  }));
  INFO(each.type << ' ' << each.value);
  make({"create table t (v " + each.type + ")", "create table u (v " + each.type + " unique)",
        "insert into t values (" + each.value + ")"});
  CHECK(sql("select quote(v) from t") == each.form + '\n');
  CHECK(sql("create table native (v); insert into native select v from t; insert into u select v "
            "from native")
            .empty());
  CHECK(stored("select count(*) from t, u where t.v = u.v or (t.v is null and u.v is null)") ==
        "1 ");
  CHECK(sql("select count(*) from native n cross join u where u.v is n.v") == "1\n");
}

TEST_CASE_METHOD(Attached,
                 "a value is taken as a column of SQLite's would take it, or else refused") {
  make(
      {"create table t (i int, d decimal(6,2), s varchar(4), b bool, day date, at timestamp, raw "
       "blob)"});
  CHECK(sql("insert into t values ('12', 19.99 + 0.01, 1.5, true, date('2024-03-01'), "
            "'2024-03-01T10:00:00+01:00', zeroblob(1));"
            "select i, d, s, b, day, at, hex(raw) from t") ==
        "12,20,1.5,1,2024-03-01,2024-03-01 09:00:00,00\n");
  for (const auto& [column, value] :
       std::map<std::string, std::string>{{"i", "1.5"},
                                          {"I", "'x'"},
                                          {"d", "1.005"},
                                          {"D", "10000"},
                                          {"s", "'longer'"},
                                          {"S", "cast(x'ff' as text)"},
                                          {"b", "2"},
                                          {"day", "'2024-02-30'"},
                                          {"at", "1709287200"},
                                          {"raw", "7"}}) {
    INFO(column << " = " << value);
    CHECK_HAS(sql("update t set " + column + " = " + value), column == "s" ? "18: " : "20: ");
    CHECK_HAS(sql("insert into t (" + column + ") values (null), (" + value + ')'), "column \"");
  }
  CHECK(stored("select i from t") == "12 ");
}

TEST_CASE_METHOD(Attached, "SQLite is told which index serves, and what that costs") {
  own({"create table t (id int primary key, kind int, name text, day date, total decimal(8,2))",
       "create index by_kind on t (kind, day)", "create index by_name on t (name)",
       "create index by_total on t (total)"});
  attach();
  sqlite.run(R"(
    with recursive n(i) as (select 1 union all select i + 1 from n where i < 5000)
    insert into t select i, iif(i % 100 = 0, i, 0), 'n' || i, date('2024-01-01', i || ' days'), i / 4.0 from n;
    create table few (id); insert into few values (1), (2); analyze few;)");
  const auto plan = [&](const std::string& query) { return sql("explain query plan " + query); };
  for (const auto& [rest, way] :
       std::map<std::string, std::string>{{"where id = 7", "t_pkey"},
                                          {"where rowid between 7 and 70", "t_pkey"},
                                          {"where id in (1, 2, 3)", "t_pkey"},
                                          {"where id > 7", "scan"},
                                          {"where kind = 100", "by_kind"},
                                          {"where kind = 0", "scan"},
                                          {"where kind = 0 and day < '2024-02'", "by_kind"},
                                          {"where kind = 0 and name = 'n7'", "by_name"},
                                          {"where name in ('n7', 'n8')", "by_name"},
                                          {"where name is null", "by_name"},
                                          {"where name = 'N7' collate nocase", "scan"},
                                          {"where total >= 1249.5", "by_total"},
                                          {"order by name desc limit 3", "by_name"},
                                          {"where kind = 100 order by day", "by_kind"}}) {
    INFO(rest);
    CHECK_HAS(plan("select * from t " + rest), ':' + way);
    CHECK(!contains(plan("select * from t " + rest), "B-TREE"));
  }
  CHECK_HAS(plan("select * from t order by name collate nocase limit 3"), "B-TREE");
  CHECK_HAS(plan("select * from t, few where t.id = few.id"), ":t_pkey");
}

TEST_CASE_METHOD(Attached, "a statement follows changes to the schema, or says why it cannot") {
  make({"create table t (id int primary key, gone int, n int)", "create index by_n on t (n)",
        "insert into t values (1, 0, 30), (2, 0, 10), (3, 0, 20)"});
  sqlite.run("insert into t select key + 10, 0, 0 from json_each('[" + repeated("0,", 200) +
             "0]')");
  Sqlite::Query planned(sqlite, "select id from t where n > 10 order by n limit 2");
  CHECK_HAS(sql("explain query plan select id from t where n > 10 order by n limit 2"), "by_n");
  own({"drop index by_n", "alter table t add column note text default 'new'"});
  CHECK(planned.next() == "3\n");
  CHECK(planned.next() == "1\n");
  CHECK(planned.next().empty());

  CHECK(sql("insert into t values (4, 0, 0); update t set n = n + 1").empty());
  CHECK(stored("select count(*) from t where note = 'new'") == "205 ");
  own({"alter table t drop column gone"});
  CHECK_HAS(sql("select n from t"),
            "has lost its column \"gone\" since it was attached; attach it again");
  CHECK(attach() == "1\n");
  CHECK(sql("select * from t where id = 4") == "4,1,new\n");
  own({"drop table t"});
  CHECK_HAS(sql("select * from t"), "no table \"t\"");
}

TEST_CASE_METHOD(Attached,
                 "a column that is not used is not read, and damage is SQLite's corruption") {
  own({"create table t (id int primary key, body text)",
       "insert into t values (1, '" + std::string(20'000, 'q') + "'), (2, 'sound')"});
  db.close();
  for (const std::string& name : list_directory(path)) {
    std::string bytes = read_file(path + '/' + name);
    const std::size_t place = bytes.find(std::string(4000, 'q'));
    if (place == std::string::npos) continue;
    bytes[place + 8192] = '!';  // In the middle of the chain.
    write_file(path + '/' + name, bytes);
  }
  attach();
  CHECK(sql("select id from t; select body from t where id = 2") == "1\n2\nsound\n");
  CHECK_HAS(sql("select body from t"), "267: ");
}
