// The extension in real programs.
#include "test/sqlite/attached.h"
#include "test/support/shell.h"

using namespace quire;
using namespace quire::test;

namespace {

constexpr const char* kPython = "/usr/bin/python3";

struct Orders : Attached {
  Orders() {
    own(
        {"create table orders (id int primary key autoincrement, total decimal(8,2), placed "
         "timestamp)",
         "insert into orders values (1, 19.99, '2024-03-01 10:00')"});
  }

  Outcome python(const std::string& lines) const {
    return run_program({kPython, "-", QUIRE_EXTENSION, path}, R"py(
import sqlite3, sys
db = sqlite3.connect(":memory:")
db.enable_load_extension(True)
db.load_extension(sys.argv[1])
db.execute("select quire_attach(?)", [sys.argv[2]])
)py" + lines);
  }
};

bool can_hosts_load_it() {
#ifdef QUIRE_SANITIZED
  skip_test("a library that was built with a sanitizer needs a program that was");
  return false;
#else
  return true;
#endif
}

}  // namespace

TEST_CASE("it exports only its entry point") {
  const std::string symbols =
      run_program({"nm", "--dynamic", "--defined-only", "--format=just-symbols", QUIRE_EXTENSION})
          .out;
  CHECK(symbols == "sqlite3_quiresqlite_init\n");
}

TEST_CASE_METHOD(Orders, "the sqlite3 shell moves a table in, and runs a window over it") {
  if (!can_hosts_load_it()) return;
  const Outcome outcome =
      run_program({"sqlite3", "-bail"}, ".load " QUIRE_EXTENSION "\n.load " QUIRE_EXTENSION
                                        "\n"
                                        "select quire_attach('" +
                                            path + "');" + R"(
      attach ':memory:' as old;
      create table old.orders as select 2, 25.5, '2024-03-02 00:00:00';
      insert into orders select * from old.orders;
      select id, total, rank() over (order by total desc) from orders;)");
  CHECK(outcome.err + outcome.out == "1\n2|25.5|1\n1|19.99|2\n");
  CHECK(stored("select id from orders") == "1 2 ");
}

TEST_CASE_METHOD(Orders, "Python commits, rolls back, and gets its usual exceptions") {
  if (!can_hosts_load_it()) return;
  const Outcome outcome = python(R"py(
import datetime
with db:
    db.executemany("insert into orders (total, placed) values (?, ?)",
                   [(0.1 * n, datetime.datetime(2024, 3, n).isoformat()) for n in (2, 3)])
for values in (1, 0), (9, "much"):
    try:
        with db:
            db.execute("delete from orders where id = 2")
            db.execute("insert into orders (id, total) values (?, ?)", values)
    except sqlite3.IntegrityError as error:
        print(error.sqlite_errorname)
for (id,) in db.execute("select id from orders where placed >= ?", ["2024-03-02"]):
    db.execute("update orders set total = total * 2 where id = ?", [id])
    db.commit()
print(db.execute("select * from orders where id > 1").fetchall())
db.execute("delete from orders"))py");
  CHECK(outcome.err + outcome.out ==
        "SQLITE_CONSTRAINT_PRIMARYKEY\nSQLITE_MISMATCH\n"
        "[(2, 0.4, '2024-03-02 00:00:00'), (3, 0.6, '2024-03-03 00:00:00')]\n");
  CHECK(stored("select id from orders") == "1 2 3 ");
}

TEST_CASE_METHOD(Orders, "pandas reads a query into a frame") {
  if (!can_hosts_load_it()) return;
  if (run_program({kPython, "-c", "import pandas"}).status != 0) {
    skip_test("pandas is not installed");
    return;
  }
  const Outcome outcome = python(R"py(
import pandas
frame = pandas.read_sql("select * from orders", db, parse_dates=["placed"])
print(frame.total.sum(), frame.placed[0].hour, frame.id.dtype))py");
  CHECK(outcome.err + outcome.out == "19.99 10 int64\n");
}
