// A commit that fails stores nothing, and a transaction that reads and then writes loses no update.
#include <sqlite3.h>
#include <sys/resource.h>
#include <unistd.h>

#include <csignal>

#include "test/sqlite/attached.h"
#include "test/support/child.h"

using namespace quire;
using namespace quire::test;

namespace {

struct Counter : Attached {
  Counter() {
    make({"create table t (id int primary key, n int, pad text)",
          "insert into t values (1, 0, '')"});
  }

  // The table is either attached, or remembered by a file in that journal mode.
  Sqlite connect(const std::string& way) const {
    Sqlite other(way == "attached" ? ":memory:" : folder / "own.db");
    other.load_extension();
    other.run(way == "attached" ? "select quire_attach('" + path + "')"
                                : "pragma journal_mode = " + way +
                                      "; create table if not exists own (n); create "
                                      "virtual table if not exists t using quire('" +
                                      path + "', t)");
    other.run("pragma busy_timeout = 1");
    return other;
  }
  std::string numbers() const { return stored("select n from t order by id"); }
  // These are what a recovery finds, if all processes die now.
  std::string numbers_after_crash() const {
    const TempDirectory copy;
    copy_directory(path, copy / "db");
    const Database recovered(copy / "db");
    const Snapshot snapshot = recovered.read();
    std::string values;
    for (const Row& row : snapshot.query("select n from t order by id"))
      values += std::to_string(row.get<int>(0)) + ' ';
    return values;
  }
};

}  // namespace

TEST_CASE_METHOD(Counter, "a commit that a reader of SQLite's file holds up stores nothing") {
  Sqlite writer = connect("delete");
  Sqlite reader(folder / "own.db");
  reader.run("begin; select * from own");
  CHECK_HAS(writer.attempt("insert into t values (2, 2, '')"), "5: database is locked");
  CHECK_HAS(writer.attempt("begin; savepoint s; insert into t values (3, 3, ''); commit"), "5: ");
  CHECK(numbers() + numbers_after_crash() == "0 0 ");
  reader.run("commit");

  const auto [rest, left] = GENERATE(table<std::string, std::string>(
      {{"commit", "0 3 "},
       {"rollback", "0 "},
       {"rollback to s; insert into t values (4, 4, ''); commit", "0 4 "}}));
  writer.run(rest);
  CHECK(numbers() == left);
  CHECK(reader.attempt("insert into own values (1)").empty());
}

TEST_CASE_METHOD(Counter, "a commit that a hook turns down is not stored, even by a recovery") {
  const std::string rows = GENERATE("1", "3000");
  sqlite3_commit_hook(sqlite.handle(), [](void* /*unused*/) { return 1; }, nullptr);
  CHECK_HAS(sql("with recursive s(i) as (select 1 union all select i + 1 from s limit " + rows +
                ") insert into t select i + 1, 7, hex(zeroblob(400)) from s"),
            "531: ");
  CHECK(numbers() + numbers_after_crash() == "0 0 ");
  own({"update t set n = 1"});
  sqlite3_commit_hook(sqlite.handle(), nullptr, nullptr);
  sqlite.run("insert into t values (2, 2, '')");
  CHECK(numbers() + numbers_after_crash() == "1 2 1 2 ");
  CHECK(db.check().empty());
}

TEST_CASE_METHOD(Counter, "if one directory's commit fails, no other's is stored") {
  const std::string full = folder / "full";
  {
    Database second(full);
    Transaction tx = second.write();
    tx.execute("create table u (pad text)");
    tx.commit();
  }
  Child child([&] {
    Sqlite both = connect("delete");
    both.run("select quire_attach('" + full + "'); begin; insert into own values (1); update t " +
             "set n = 1; insert into u values (hex(zeroblob(300000)))");
    const rlimit small{.rlim_cur = 500'000, .rlim_max = 500'000};
    require(std::signal(SIGXFSZ, SIG_IGN) != SIG_ERR && ::setrlimit(RLIMIT_FSIZE, &small) == 0,
            "cannot limit the size of files");
    const std::string error = both.attempt("commit");
    return error.substr(0, 4) + both.attempt("select count(*) from own");
  });
  CHECK(child.result() == "10: 0\n");
  CHECK(numbers() + numbers_after_crash() == "0 0 ");
}

TEST_CASE_METHOD(Counter, "a transaction reads one snapshot, and cannot write once that is old") {
  const std::string way = GENERATE("attached", "delete", "wal");
  const std::string begin = GENERATE("begin", "begin immediate", "savepoint s");
  CAPTURE(way, begin);
  Sqlite slow = connect(way);
  CHECK(slow.run(begin + "; select n from t") == "0\n");
  sqlite.run("begin; select n from t; update t set n = 1; commit");
  CHECK(slow.run("select n from t") == "0\n");
  CHECK_HAS(slow.attempt("update t set n = 1"), "517: ");
  CHECK_HAS(slow.attempt("insert into t values (2, 1, '')"), "517: ");
  slow.run(GENERATE("rollback", "commit"));
  CHECK(slow.run(begin + "; select n from t; update t set n = 2; commit") == "1\n");
  CHECK(numbers() == "2 ");
}

TEST_CASE_METHOD(Counter, "a transaction that has only read lets go of its snapshot as it ends") {
  Sqlite reader = connect(GENERATE("attached", "delete"));
  for (int i = 0; i < 3; ++i) {
    CHECK(reader.run("begin; select n from t; commit") == std::to_string(i) + '\n');
    own({"update t set n = n + 1"});
  }
  reader.run("begin; update t set n = 9; commit");
  CHECK(numbers() == "9 ");
}

TEST_CASE_METHOD(Counter, "readers of a file neither hold each other up, nor need to write") {
  Sqlite first = connect("delete");
  Sqlite second = connect("delete");
  first.run("begin; select n from t");
  CHECK(second.attempt("begin; select n from t; commit") == "0\n");
  CHECK(connect("delete").attempt("pragma query_only = on; begin; select n from t; commit") ==
        "0\n");
}

TEST_CASE_METHOD(Counter, "what was read still counts after the tables are attached again") {
  sqlite.run("begin; select n from t");
  own({"update t set n = 5"});
  CHECK_HAS(sql("drop table t"), "6: ");
  CHECK(attach() == "1\n");
  CHECK_HAS(sql("update t set n = 1"), "517: ");
}

TEST_CASE_METHOD(Counter, "processes that read, add one and retry lose no update") {
  const auto add = [&] {
    Sqlite mine = connect("attached");
    for (int done = 0; done < 50;) {
      const int n = std::stoi(mine.run("begin; select n from t"));
      const bool is_stored =
          mine.attempt("update t set n = " + std::to_string(n + 1) + "; commit").empty();
      if (is_stored) ++done;
      if (!is_stored) mine.run("rollback");
    }
    return std::string();
  };
  Child first(add);
  Child second(add);
  CHECK(first.result() + second.result() == "");
  CHECK(numbers() == "100 ");
}

TEST_CASE_METHOD(Counter, "a busy error names the process that is writing") {
  const Transaction other = db.write();
  CHECK_HAS(connect("attached").attempt("delete from t"),
            "this process (" + std::to_string(::getpid()) + ") holds it");
}
