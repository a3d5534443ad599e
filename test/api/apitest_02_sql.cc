#include <future>

#include "quire.h"
#include "test/support/catch.h"

using namespace quire;
using namespace quire::test;
using namespace std::chrono_literals;

namespace {

using Names = std::vector<std::string>;

Names names(Rows rows) {
  Names all;
  for (const Row& row : rows) all.push_back(row.get<std::string>("name"));
  return all;
}

struct People {
  TempDirectory directory;
  Database db{directory.path(), {.cache_size = 1 << 20, .sync = Sync::Normal}};
  Transaction tx = db.write();

  People() {
    tx.execute("create table people (id int primary key, name text, age int, height real);");
    tx.execute("insert into people values (1, 'Ada', 36, 1.65), (?, ?, ? + 1, null), (3, ?, 72, ?)",
               {2, "Grace", 84, "Edsger", 1.8});
  }
  Names everyone() const { return names(tx.query("select name from people order by id")); }

  // The text from the error's position on.
  template <class Action>
  static std::string blamed(const std::string& text, const Action& action) {
    try {
      action(text);
    } catch (const Error& error) {
      return error.position() ? text.substr(*error.position()) : "no position";
    }
    return "no error";
  }
  std::string blamed(const std::string& text, const std::vector<Value>& values) {
    return blamed(text, [&](const std::string& sql) { tx.execute(sql, values); });
  }
};

}  // namespace

TEST_CASE_METHOD(People, "a query joins, groups and sorts, and is read by name or position") {
  tx.execute("create table pets (owner int, weight double)");
  CHECK(tx.execute("insert into pets values (1, 2.5), (1, 4), (3, 1)") == 3);
  tx.commit();
  const Snapshot snapshot = db.read();
  Rows rows = snapshot.query(
      "select name, count(*), sum(weight) as total from people join pets on owner = id where age > "
      "? group by name order by total desc",
      {30});
  const Row first = *rows.begin();
  CHECK(first.get<std::string_view>(0) == "Ada");
  CHECK(first.get<int>("count(*)") == 2);
  CHECK(first.get<double>("TOTAL") == 6.5);
  CHECK((++rows.begin())->get<std::string>("name") == "Edsger");
  CHECK(first.get<std::string_view>("name") == "Ada");
  CHECK_FAILS(NotFound, "did you mean \"total\"", first.get<double>("totl"));
  CHECK_FAILS(WrongType, "the result: column \"name\"", first.get<int>(0));
  CHECK_FAILS(Misuse, "has no RID", first.rid());
  CHECK_FAILS(
      Invalid, "2 columns named \"id\"",
      snapshot.query("select * from people a join people b on true").begin()->get<int>("id"));
  CHECK(snapshot.table("people").index("id").find(3).value().rid().slot == SlotId{2});
}

TEST_CASE_METHOD(People,
                 "every kind of value goes in as a parameter, and comes out as it went in") {
  const std::vector<std::byte> blob{std::byte{0}, std::byte{255}};
  const std::string long_text = Random(1).letters(100'000);
  const Row row = *tx.query("select ?, ?, ?, ?, ?, ?, ?, height from people",
                            {INT64_MIN, 0.1, true, 2024y / 2 / 29, long_text, blob, nullptr})
                       .begin();
  CHECK(row.get<std::int64_t>(0) == INT64_MIN);
  CHECK(row.get<double>(1) == 0.1);
  CHECK(row.get<bool>(2));
  CHECK((row.get<Date>(3) == 2024y / 2 / 29));
  CHECK((row.get<std::string_view>(4) == long_text));
  CHECK(std::ranges::equal(row.get<Blob>(5), blob));
  CHECK(!row.get<std::optional<int>>(6));
  CHECK(row.get<float>(7) == 1.65F);
}

TEST_CASE_METHOD(People, "a parameter is a value and never text, and adapts as a literal does") {
  const std::string trap = "x'); drop table people; --?";
  tx.execute("insert into people (name, id) values (?, ?)", {trap, 4});
  CHECK(names(tx.query("select name from people where name = ? or name = '?' -- ?", {trap})) ==
        Names{trap});
  CHECK(names(tx.query("select name from people where height = ?", {1.65})) == Names{"Ada"});
  CHECK(names(tx.query("select name from people where id < 4 order by ? desc", {1})) ==
        Names{"Ada", "Grace", "Edsger"});
  CHECK(names(tx.query("select name from people where id in (?, ?, 3) limit ? offset ?",
                       {2, 1, 1, 1})) == Names{"Grace"});
  std::string plan;
  for (const Row& line : tx.query("explain select * from people where id = ?", {2}))
    plan += line.get<std::string>("plan");
  CHECK_HAS(plan, "index scan people using people_pkey (id = 2)");
}

TEST_CASE_METHOD(People, "rows need neither their statement nor their parameters to last") {
  auto text = std::make_unique<std::string>("select name from people where name > ?");
  auto value = std::make_unique<std::string>(100, 'B');
  Rows rows = tx.query(*text, {std::string_view(*value)});
  text.reset();
  value->assign(100, 'Z');
  const Names found = names(std::move(rows));
  CHECK(found == Names{"Grace", "Edsger"});
}

TEST_CASE_METHOD(People, "execute counts the rows that it changes") {
  CHECK(tx.execute("update people set age = age + ? where age > ?", {1, 40}) == 2);
  CHECK(tx.execute("delete from people where id = ?", {9}) == 0);
  CHECK(tx.execute("create index by_age on people (age)") == 0);
  CHECK(tx.execute("select * from people") == 0);
  CHECK(names(tx.query("delete from people where age = ?", {86})).empty());
  CHECK(everyone() == Names{"Ada", "Edsger"});
}

TEST_CASE_METHOD(People,
                 "a mistake has its position, changes nothing, and the transaction goes on") {
  CHECK(blamed("insert into people (id, age) values (?, ?)", {7}) == "?)");
  CHECK(blamed("delete from people where id = ?", {1, 2}) == "");
  CHECK(blamed("insert into people (id, age) values (7, 1), (?, ?)", {8, "old"}) == "?)");
  CHECK(blamed("update people set age = ?, name = ?", {1.5, "x"}) == "?, name = ?");
  CHECK(blamed("delete from people where ? < age", {"old"}) == "? < age");
  CHECK(blamed("select * from people limit ?", {-1}) == "?");
  CHECK(blamed("delete form people", {}) == "form people");
  CHECK(blamed("update people set age = 1 / (id - 3)", {}) == "id - 3)");
  CHECK(blamed("delete from people; select 1", {}) == "select 1");
  CHECK(blamed(" commit", {}) == "commit");
  CHECK(blamed("select (", [&](const std::string& sql) { db.prepare(sql); }) == "");
  CHECK_FAILS(Invalid, "line 2, column 6: the statement has 1 parameter, and 0 were given",
              tx.query("select\n'é', ?"));
  CHECK_FAILS(Constraint, "duplicate key",
              tx.execute("insert into people (id) values (8), (?)", {1}));
  CHECK_FAILS(Invalid, "a statement", tx.execute(""));
  tx.commit();
  CHECK(names(db.read().query("select name from people where age > 30")) ==
        Names{"Ada", "Grace", "Edsger"});
  CHECK(db.check().empty());
}

TEST_CASE_METHOD(People, "a snapshot refuses every change") {
  tx.commit();
  const Snapshot snapshot = db.read();
  for (const char* change : {"delete from people where false", "drop table if exists nothing",
                             "explain analyze update people set age = 1"})
    CHECK_FAILS(ReadOnly, "line 1, column 1: a snapshot cannot", snapshot.query(change));
  CHECK(snapshot.query("explain delete from people").begin()->get<std::string>(0) ==
        "delete from people");
}

TEST_CASE_METHOD(People,
                 "a statement outlives transactions, follows the schema, and serves many threads") {
  const Statement all = db.prepare("select * from later where n >= ?");
  CHECK_FAILS(NotFound, "no table \"later\"", tx.query(all, {0}));
  tx.execute("create table later (n int)");
  const Statement add = db.prepare("insert into later (n) values (?)");
  for (int n = 0; n < 100; ++n) tx.execute(add, {n});
  tx.commit();
  const Snapshot before = db.read();
  tx = db.write();
  tx.execute("alter table later add column name text");
  tx.execute("update later set name = 'x'");
  tx.commit();
  CHECK_FAILS(NotFound, "no column \"name\"", names(before.query(all, {99})));
  const auto count = [&] {
    std::size_t rows = 0;
    for (int n = 0; n < 100; ++n) rows += names(db.read().query(all, {n})).size();
    return rows;
  };
  auto other = std::async(std::launch::async, count);
  CHECK(count() == 5050);
  CHECK(other.get() == 5050);
}

TEST_CASE_METHOD(People, "rows are streamed, and a failure among them is not taken for their end") {
  tx.execute("create table t (n int)");
  for (int n = 0; n < 1000; ++n) tx.execute("insert into t values (?)", {n});
  // A trillion rows.
  CHECK(tx.query("select a.n from t a join t b on true join t c on true join t d on true")
            .begin()
            ->get<int>(0) == 0);
  Rows rows = tx.query("select 1 / (2 - n) from t");
  Rows::Iterator at = rows.begin();
  ++at;
  CHECK_FAILS(Invalid, "column 13: division by zero", ++at);
  CHECK_FAILS(Invalid, "division by zero", ++at);
}

TEST_CASE_METHOD(People, "a loop over a query may change rows, but not the schema") {
  tx.execute("create table pets (owner int)");
  tx.execute("create index by_owner on pets (owner)");
  tx.execute("insert into pets values (1), (1), (2), (2)");
  Names seen;
  for (const Row& row : tx.query("select id, name from people join pets on owner = id")) {
    seen.push_back(row.get<std::string>(1));
    tx.table("people").set(tx.table("people").index("id").find(row.get<int>(0)).value().rid(),
                           "name", "?!");
  }
  CHECK(seen == Names{"Ada", "Ada", "Grace", "Grace"});

  Rows rows = tx.query("select * from people");
  Rows::Iterator at = rows.begin();
  tx.execute("drop table pets");
  ++at;
  tx.execute("alter table people drop column age");
  CHECK_FAILS(Misuse, "was altered or dropped", ++at);
  const Row kept = *tx.query("select 1").begin();
  tx.commit();
  CHECK_FAILS(Misuse, "has ended", kept.get<int>(0));
  CHECK_FAILS(Misuse, "has ended", tx.execute("select 1"));
}

TEST_CASE_METHOD(People, "a result may have more columns than a record") {
  const std::string widest = "select 0" + repeated(", 1", 39'998) + ", 2";
  CHECK(tx.query(widest).begin()->get<int>(39'999) == 2);
}

TEST_CASE_METHOD(
    People, "a change gives the rows of its returning clause, and is made before they are read") {
  Rows rows = tx.query("update people set age = age + ? where id < 3 returning name, age", {1});
  CHECK(tx.query("select sum(age) from people").begin()->get<int>(0) == 195);
  const Names returned = names(std::move(rows));
  CHECK(returned == Names{"Ada", "Grace"});
  CHECK(tx.execute("create table old as select * from people where age > ?", {70}) == 2);
  CHECK(tx.execute("delete from old returning *") == 2);
}

TEST_CASE_METHOD(People, "a statement that runs again sees new values, rows, kinds and schemas") {
  const Statement find = db.prepare(
      "select name from people where age >= ? and id not in (select id from people where name = "
      "?)");
  CHECK(names(tx.query(find, {40, "Grace"})) == Names{"Edsger"});
  CHECK(names(tx.query(find, {0, "Edsger"})) == Names{"Ada", "Grace"});
  CHECK(names(tx.query(find, {72.5, nullptr})) == Names{"Grace"});
  CHECK(names(tx.query(find, {nullptr, "x"})).empty());
  CHECK(tx.query(find, {0, "x"}).begin()->get<std::string>(0) == "Ada");  // Left half way.
  Rows open = tx.query(find, {0, "Ada"});
  CHECK(names(tx.query(find, {80, "x"})) == Names{"Grace"});
  const Names later = names(std::move(open));
  CHECK(later == Names{"Grace", "Edsger"});
  CHECK_FAILS(Invalid, "2 parameters, and 1 was given", tx.query(find, {1}));
  tx.commit();

  for (int round = 0; round < 4; ++round) {
    Transaction next = db.write();
    next.execute("insert into people (id, name, age) values (?, ?, 99)",
                 {10 + round, std::to_string(round)});
    if (round == 2) next.execute("create index by_age on people (age)");
    next.commit();
    CHECK(std::ssize(names(db.read().query(find, {90, "0"}))) == round);
  }
}

TEST_CASE_METHOD(People, "a plan that a value has shaped is not used for another") {
  const auto ask = [&](const char* sql, const Value& value) {
    return names(tx.query(sql, {value}));
  };
  for (const auto& [sql, first, second] : std::vector<std::tuple<const char*, Value, Value>>{
           {"select name from people where height = ?", 1e300, 1.8},
           {"select name from people where id = ? + 1", 0, 2},
           {"select name from people where id in (?, 7)", 1, 3},
           {"select name from people where name like ?", "a%", "e%"},
           {"select name from people where id = 3 or ? is null", nullptr, 1},
           {"select name from people where id > 2 limit ?", 0, 1}}) {
    CAPTURE(sql);
    CHECK(ask(sql, first) != Names{"Edsger"});
    CHECK(ask(sql, second) == Names{"Edsger"});
  }
  const std::string add = "insert into people (id) values (?)";
  tx.execute(add, {7});
  CHECK(blamed(add, {std::int64_t{1} << 40}) == "?)");
}

TEST_CASE_METHOD(People, "explain changes gives its report as rows, and needs a transaction") {
  const Statement explain = db.prepare("explain changes delete from people where id = ?");
  for (const int id : {1, 3}) {
    const Row first = *tx.query(explain, {id}).begin();
    CHECK(first.get<std::string>("event") == "delete");
    CHECK_HAS(first.get<std::string>("detail"), "from page 1, slot " + std::to_string(id - 1));
  }
  CHECK(tx.execute(explain, {2}) == 0);
  CHECK(everyone() == Names{"Ada", "Grace", "Edsger"});
  tx.commit();
  CHECK_FAILS(ReadOnly, "", db.read().query(explain, {1}));
}
