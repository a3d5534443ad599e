// What the shell creates and changes when it only reads, and what its messages say.
#include <fmt/core.h>

#include <filesystem>

#include "base/utf8.h"
#include "quire.h"
#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

struct Paths {
  TempDirectory directory;
  std::string db = directory / "db";
  std::string backup = fmt::format("backup '{}'", directory / "copy");

  Outcome ask(const std::string& statements) const {
    return run_quire({"--format=csv", db, statements});
  }
};

}  // namespace

TEST_CASE_METHOD(Paths, "reading a missing database is an error, and creates nothing") {
  const bool has_folder = GENERATE(false, true);
  if (has_folder) std::filesystem::create_directory(db);
  for (const std::string& statements : std::vector<std::string>{
           backup, "check", "dump", "dump for postgres", "describe t", "use other",
           "drop database other", "explain select * from t", "insert into t values (1)",
           "drop table t", "begin; dump; commit", "select 'Checking'; check",
           fmt::format("export catalog '{}'", directory / "catalog.json"), "vacuum t", "print t"}) {
    CAPTURE(statements);
    for (const Outcome& outcome : {ask(statements), run_quire({db}, statements)}) {
      CHECK(outcome.status == 1);
      CHECK_HAS(outcome.err, "there is no database in " + db);
    }
    REQUIRE(list_directory(has_folder ? db : directory.path()).empty());
    REQUIRE(list_directory(directory.path()).size() == (has_folder ? 1 : 0));
  }
}

TEST_CASE_METHOD(Paths, "a script that makes sense in a new database creates it") {
  const std::string statements = GENERATE(
      "", "select 1", "create catalog\nprint cli_tables", "drop catalog; check",
      "drop table if exists t; check", "use main; create table t as select 1 as a", "begin; commit",
      "begin; savepoint s; check; commit", "create database other", "show tables", "show indexes",
      "show databases", "stats", "vacuum", "select * from Tables", "print cli_tables",
      "SELECT TBLSCAN Tables", "show tables; create table t (a int)");
  CAPTURE(statements);
  CHECK(ask(statements).err == "");
  CHECK(ask("check").out == "ok\n");
}

TEST_CASE_METHOD(Paths, "a transaction that creates the database can be rolled back") {
  CHECK(ask("begin; select 1 as a; create table t (a int); rollback; show tables").out ==
        "a\n1\nname,columns,layout,file\n");
}

TEST_CASE_METHOD(Paths, "reading a backup changes none of its bytes") {
  REQUIRE(ask("create table t (a int primary key); insert into t values (1);" + backup).err == "");
  const std::string copy = directory / "copy";
  const Files before = read_directory(copy);
  CHECK(run_quire({copy, "check", "dump", "select * from t", "stats", "show tables",
                   fmt::format("backup '{}'", directory / "second")})
            .status == 0);
  CHECK(read_directory(copy) == before);
  CHECK(run_quire({"--format=csv", copy, "check", "insert into t values (2)", "print t"}).out ==
        "ok\na\n1\n2\n");
}

TEST_CASE_METHOD(Paths, "backup and dump name the databases that they leave out") {
  CHECK(ask("create table t (a int); dump").err == "");
  REQUIRE(ask("create database a; create database b").err == "");
  CHECK_HAS(ask(backup).err,
            "notice: the backup has only the database in use, and leaves out the directory's 2 "
            "other databases: a, b;");
  const Outcome dumped = ask("use a; dump for sqlite");
  CHECK(dumped.status == 0);
  CHECK_HAS(dumped.err, "2 other databases: main, b;");
  CHECK_HAS(ask(fmt::format("backup '{}/c'", db)).err, "2 other databases: a, b;");
}

TEST_CASE_METHOD(TestShell, "no message repeats the whole of a long name, value or token") {
  REQUIRE(run("create table t (a int primary key, d date, s varchar(3))") == "");
  const std::string word = repeated(GENERATE("é", "9", "a b "), 100'000);
  for (const char* form :
       {"select * from \"{0}\"", "select \"{0}\" from t", "select \"{0}\".\"{0}\" from t",
        "select f{0}(1)", "select {0}x y z", "select cast(1 as t{0})",
        "create table \"{0}\" (a int)", "create table u (\"{0}\" int)",
        "insert into t (a, d) values (1, '{0}')", "use \"{0}\"", "insert into t tuple({0} = 1)",
        "load t '{0}'", "export t '{0}'", "backup '{0}'", "help {0}", "begin; release \"{0}\""}) {
    CAPTURE(form);
    const std::string error = run(fmt::format(fmt::runtime(form), word));
    CHECK(error.starts_with("error: "));
    CHECK(error.size() < 1500);
    CHECK(!contains(error, "\\x"));  // No character is cut in two.
  }
}

TEST_CASE("a long name is cut in the library's errors too, and the sentence around it stays") {
  const quire::Database db = quire::Database::in_memory();
  CHECK(complaint(quire::ErrorCode::NotFound, "xxx...xxx",
                  [&] { db.read().table(std::string(100'000, 'x')); }) == "");
  const std::string name(5000, 'x');
  const std::string cut = std::string(40, 'x') + "..." + std::string(39, 'x');
  CHECK(quire::abridged(name + " is not in " + name + " at all") ==
        cut + " is not in " + cut + " at all");
  CHECK(quire::abridged(name.substr(0, 1000)) == name.substr(0, 1000));
  CHECK(run_quire({"--format=" + name, "db"}).err.size() < 1000);
}

TEST_CASE_METHOD(Paths, "a lack of memory is called that") {
  const auto run_limited = [&](const std::string& script) {
    return run_program(
        {"sh", "-c", "ulimit -v 60000; exec \"$0\" --cache-size=1M \"$1\"", QUIRE_SHELL, db},
        script);
  };
  if (run_limited("select 1").status != 0) {
    skip_test("the shell cannot start in a small address space");
    return;
  }
  const Outcome outcome = run_limited("select '" + std::string(50 << 20, 'x') + "'");
  CHECK(outcome.status == 1);
  CHECK(outcome.err == "error: out of memory\n");
}
