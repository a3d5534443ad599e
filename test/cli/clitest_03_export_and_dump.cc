// With QUIRE_POSTGRES naming a server, in any way that psql takes, a dump is loaded into that too.
#include <fmt/core.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <filesystem>

#include "test/cli/postgres.h"
#include "test/support/catch.h"
#include "test/support/shell.h"
#include "test/support/sqlite.h"

using namespace quire::test;

namespace {

struct Awkward : TestShell {
  Awkward() {
    const std::string error = run(R"(
      create table "it's; ""odd""" (id int primary key, "select" text, "2020" varchar(9), r real, d double, big bigint, ok bool, day date);
      insert into "it's; ""odd""" values
        (1, 'x''); drop table t; --', '007', 0.1, 0.1, -9223372036854775808, true, '0001-01-01'),
        (2, 'two
\.
.quit
lines', '1', -2.5, 1e300, 5, false, '9999-12-31'),
        (3, ' \n "é" :name ', '', null, 5e-324, null, null, null);
      create unique index t on "it's; ""odd""" ("2020", id);
      create table t (c char(3), b int) layout fixed;
      insert into t values (null, null), ('12', 1), (null, null);
      create table blobs (b blob, s text);
      insert into blobs values (x'00275c', 'a)"
                                  "\r\n"
                                  R"(b'), (x'', 'NA'))");
    REQUIRE(error == "");
  }

  static constexpr const char* kOdd = R"("it's; ""odd""")";
};

std::string select_all(const std::string& table) { return "select * from " + table; }

// Its tables refer to each other, and the last id of one was deleted.
struct Ruled : TestShell {
  Ruled() {
    run("create table staff (id int autoincrement primary key, shop text references shops (code) "
        "on delete set null,"
        "  boss int references staff on delete cascade, hired date default current_date, seen "
        "timestamp default current_timestamp);"
        "create table shops (code text default 'it''s', head int, cash decimal(18,2) default 0.5, "
        "rent decimal(6,2), n bigint autoincrement,"
        "  constraint shop_key primary key (n), constraint one_code unique (code) policy textbook,"
        "  constraint run_by foreign key (head) references staff on delete restrict);"
        "insert into staff values (1, null, 2, '0001-01-01', '2024-02-29 14:05:07.25'), (2, null, "
        "null, null, null), (9, null, null, null, null);"
        "insert into shops (head, cash, rent) values (2, 1234567890123456.78, -0.05);"
        "update staff set shop = 'it''s'; delete from staff where id = 9; alter table staff add "
        "pay decimal(5,1) not null default 1.5");
  }

  static constexpr const char* kInsert =
      "insert into staff (boss) values (1) returning id, pay, cast(seen > '2025-01-01' and hired > "
      "'2025-01-01' as int)";
};

}  // namespace

TEST_CASE_METHOD(Awkward,
                 "export writes what load reads back the same, into a new table or the old") {
  for (const std::string table : {kOdd, "t", "blobs"}) {
    const std::string rows = run(select_all(table));
    const std::string csv = file("an older file");
    REQUIRE(run("export " + table + ' ' + csv) == "");
    CHECK(run("drop table if exists copy; load copy " + csv + ';' + select_all("copy")) == rows);
    CHECK(run("delete from " + table + "; load " + table + ' ' + csv + ';' + select_all(table)) ==
          rows);
  }
}

TEST_CASE_METHOD(TestShell,
                 "text that looks like something else is still text after export and load") {
  for (const std::string value :
       {"12", "1.50", "true", "01/02/2024", "2024-03-01", "a;b", "sep=;"}) {
    const std::string csv = file("");
    run(
        fmt::format("create table t (v text); insert into t values ('{0}'), ('{0}'), (null); "
                    "export t {1}; drop table t",
                    value, csv));
    CHECK(run(fmt::format(
              "load t {1}; select count(*) as n from t where v = '{0}' or v is null; drop table t",
              value, csv)) == "n\n3\n");
  }
}

TEST_CASE_METHOD(TestShell,
                 "where quotes may not keep text as text, export names the option that does") {
  run("create table t (zip text, \"the size\" text, address text); "
      "insert into t values ('12345', '1,5', '1 Main St, Troy')");
  const std::string csv = file("");
  run("export t " + csv);
  const std::string option = "types (zip text, \"the size\" text)";
  CHECK_HAS(notices(), option);
  CHECK(run("load u " + csv + option + "; select * from u where zip = '12345'") ==
        run("select * from t"));
  run("alter table t drop column zip; alter table t drop column \"the size\"; export t " + csv);
  CHECK(notices() == "");
}

TEST_CASE_METHOD(TestShell,
                 "names and rows that look like remarks on the file survive export and load") {
  const std::string table =
      GENERATE("(\"```\" text); insert into t values ('```'), ('a')",
               "(\"sep=;\" text); insert into t values ('a;b'), ('c;d')",
               "(a text, b text); insert into t values ('## x', ';'), ('y;', null), ('z', ';')",
               "(a text, b text); insert into t values ('# ;', 'x'), ('y', 'z;')");
  const std::string csv = file("");
  const std::string rows =
      run("create table t " + table + "; export t " + csv + "; select * from t");
  CHECK(run("load u " + csv + "; select * from u") == rows);
  CHECK(run("delete from t; load t " + csv + "; select * from t") == rows);
}

TEST_CASE_METHOD(TestShell, "formulas get a notice, or for a spreadsheet an apostrophe") {
  run("create table t (s text, n int); insert into t values ('=1+1', -1), ('@x', 2), ('fine', 3)");
  CHECK(run("export t '-'") == "s,n\n=1+1,-1\n@x,2\nfine,3\n");
  CHECK_HAS(notices(), "2 of the text cells");
  CHECK(run("export t '-' for spreadsheet") == "\xEF\xBB\xBFs,n\n'=1+1,-1\n'@x,2\nfine,3\n");
  CHECK_HAS(run("export t '" + path("db/4.tbl") + "'"), "is a file of a Quire database");
  CHECK_HAS(run("export t '/dev/full'"), "No space left");
}

TEST_CASE_METHOD(TestShell, "export quotes the texts that PostgreSQL and load take for markers") {
  run(R"(create table t ("\." text); insert into t values ('a'), ('\.'), ('\N'), ('b'))");
  const std::string csv = file("");
  CHECK(run("export t '-'; export t " + csv) == "\"\\.\"\na\n\"\\.\"\n\"\\N\"\nb\n");
  CHECK(notices() == "");
  CHECK(run("load u " + csv + "; select * from u") == run("select * from t"));
  run("insert into u values ('c\n\\.\nd'); export u '-'");
  CHECK_HAS(notices(), "where PostgreSQL's \\copy may stop reading");
  if (!has_postgres()) return;
  CHECK(psql("drop schema if exists quire_test cascade; create schema quire_test; create table t "
             "(v text);\n\\copy t from " +
             csv + " csv header\nselect * from t; drop schema quire_test cascade") ==
        "a\n\\.\n\\N\nb\n");
}

TEST_CASE_METHOD(Awkward, "a dump loads into Quire, and dumps the same") {
  run("insert into blobs values (null, 'a" + std::string(1, '\0') +
      "b'); create table f (d double); insert into f values ('NaN'), ('-Infinity'), (-0.0)");
  const std::string dump = run("dump");
  TestShell other;
  CHECK(other.run(dump + "dump") == dump);
  CHECK(other.run(select_all("f")) == "d\nNaN\n-Infinity\n-0\n");
}

TEST_CASE_METHOD(Awkward, "a dump loads into SQLite") {
  Sqlite sqlite;
  sqlite.run(run("dump for sqlite"));
  CHECK_HAS(notices(), "\"t\" is called \"t_2\"");
  for (const std::string& query :
       {std::string(R"(select id, "select", "2020", r, d, big, day from )") + kOdd, select_all("t"),
        select_all("blobs")}) {
    const std::string ours = run(query);
    CHECK(sqlite.run(query) == ours.substr(ours.find('\n') + 1));
  }
  CHECK(sqlite.run(std::string("select id from ") + kOdd + " where ok") == "1\n");
}

TEST_CASE_METHOD(Awkward, "a dump loads into PostgreSQL") {
  const std::string dump = run("dump for postgres");
  CHECK_HAS(dump, "\"d\" double precision");
  if (!has_postgres()) return;
  REQUIRE(psql("drop schema if exists quire_test cascade; create schema quire_test;\n" + dump) ==
          "");
  for (const std::string table : {kOdd, "t", "blobs"}) {
    const std::string rows = run(select_all(table));
    // Its CSV goes back into the same table, where every value must equal what it was.
    std::string csv = psql("copy " + table + " to stdout csv header force quote *");
    if (table == "t")
      csv = std::string("c,b\n ,\n") + lines_of(csv).at(2) +
            "\n ,\n";  // Its rows of NULLs look blank.
    CHECK(run("delete from " + table + "; load " + table + ' ' + file(csv) + ';' +
              select_all(table)) == rows);
  }
  CHECK(psql("copy (select count(*) from t) to stdout; drop schema quire_test cascade") == "3\n");
}

TEST_CASE_METHOD(Ruled, "a dump and the JSON catalog keep every rule, and a dump the next id") {
  const std::string dump = run("dump");
  CHECK_HAS(dump, "policy textbook");
  TestShell other;
  CHECK(other.run(dump + "dump") == dump);
  CHECK(other.rows(kInsert) == "10,1.5,1");

  const std::string json = run("export catalog '-'");
  CHECK(other.run("export catalog '-'") == json);
  TestShell empty;
  CHECK(empty.run("import catalog " + file(json) + "; export catalog '-'") == json);
  CHECK(empty.run("describe staff; describe shops") == run("describe staff; describe shops"));
}

TEST_CASE_METHOD(Ruled, "times and decimals are exported as they load") {
  const std::string before = run("select * from staff; select * from shops");
  CHECK(run("export staff '" + path("staff.csv") + "'; export shops '" + path("shops.csv") +
            "'; alter table shops drop constraint run_by;"
            "delete from staff; delete from shops; load shops '" +
            path("shops.csv") + "'; load staff '" + path("staff.csv") +
            "'; select * from staff; select * from shops") == before);
}

TEST_CASE_METHOD(Ruled, "the rules hold in SQLite") {
  Sqlite sqlite;
  sqlite.run("pragma foreign_keys = on;" + run("dump for sqlite"));
  CHECK_HAS(notices(), "SQLite would round the digits of \"cash\"");
  CHECK(sqlite.run("select * from shops; select seen from staff") ==
        "it's,2,1234567890123456.78,-0.05,1\n2024-02-29 14:05:07.25\n\n");
  CHECK(sqlite.run(kInsert) == "10,1.5,1\n");
  CHECK_THROWS(sqlite.run("delete from staff where id = 2"));
  CHECK(sqlite.run("delete from staff where id = 1; select id from staff") == "2\n");
}

TEST_CASE_METHOD(Ruled, "the rules hold in PostgreSQL") {
  if (!has_postgres()) return;
  REQUIRE(psql("drop schema if exists quire_test cascade; create schema quire_test;\n" +
               run("dump for postgres")) == "9\n1\n");
  CHECK(psql("select * from shops; select * from staff order by id") ==
        rows("select * from shops") + '\n' + rows("select * from staff") + '\n');
  CHECK(psql(kInsert) == "10,1.5,1\n");
  CHECK_HAS(psql("delete from staff where id = 2"), "run_by");
  CHECK(
      psql(
          "delete from staff where id = 1; select id from staff; drop schema quire_test cascade") ==
      "2\n");
}

TEST_CASE_METHOD(Awkward, "the catalog goes out as JSON and comes back, all or nothing") {
  const std::string json = run("export catalog '-'");
  CHECK_HAS(json, R"x("type": "char(3)")x");
  TestShell other;
  CHECK(other.run("import catalog " + file(json) + "; export catalog '-'") == json);

  TestShell empty;
  const auto refusal = [&](const std::string& second_table) {
    return empty.run(
        "import catalog " +
        file(R"({"tables": [{"name": "a", "columns": [{"name": "x", "type": "int"}]}, )" +
             second_table + "]}"));
  };
  CHECK_HAS(refusal(R"({"name": "b", "columns": [{"name": "x", "type": "int", "not_nul": true}]})"),
            "table 2: the key \"not_nul\" is unknown; did you mean");
  CHECK_HAS(refusal(R"({"name": "b", "columns": [{"name": "x", "type": "money"}]})"), "'money'");
  CHECK_HAS(refusal(R"({"name": 5})"), "nothing was imported");
  CHECK_HAS(refusal("{"), "line 1");
  CHECK(lines_of(empty.run("show tables")).size() == 1);
}

namespace {

std::function<void(int descriptor)> on_fsync;

}  // namespace

// Stands in for the C library's, in this program.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" int fsync(int descriptor) {
  if (on_fsync) on_fsync(descriptor);
  return static_cast<int>(::syscall(SYS_fsync, descriptor));
}

TEST_CASE_METHOD(TestShell, "an export's folder is synced once the file has its name") {
  run("create table t (n int)");
  std::filesystem::create_directory(path("out"));
  std::vector<std::string> synced;
  on_fsync = [&](int descriptor) {
    synced = list_directory("/proc/self/fd/" + std::to_string(descriptor));
  };
  CHECK(run("export t '" + path("out/t.csv") + "'") == "");
  on_fsync = nullptr;
  CHECK(synced == std::vector<std::string>{"t.csv"});
}
