// What one request costs: in calls to the disk and in pages, and never in time.
#include <fmt/core.h>

#include <cmath>

#include "api/state.h"
#include "test/support/catch.h"
#include "test/support/statements.h"
#include "test/support/workload.h"

using namespace quire;
using namespace quire::test;

namespace {

struct Counted {
  explicit Counted(std::size_t cache_size = 0) {
    options.cache_size = cache_size;
    options.sync = Sync::Normal;
    reopen();
    disk.hook = [this](Call call, const std::string& name) {
      if (name.ends_with(".tbl")) ++calls[call];
      if (name.empty() && call == Call::Write) ++swapped_out;
      return SimulatedDisk::kProceed;
    };
  }

  void reopen() {
    db.reset();
    db = open_simulated(disk, options);
    calls.clear();
  }
  void run(const std::string& statement, const std::vector<Value>& values = {}) {
    test::run(*db, statement, values);
  }
  int ask(const std::string& query) const { return test::ask(db->read(), query); }
  void fill(int rows, std::size_t size) {
    Transaction tx = db->write();
    tx.execute("create table t (id int primary key, data blob, hits int)");
    for (int id = 0; id < rows; ++id) tx.table("t").insert({id, data_of(id, size), 0});
    tx.commit();
    reopen();
  }
  static std::string data_of(int id, std::size_t size) {
    return Random(static_cast<std::uint64_t>(id)).letters(size);
  }
  std::uint32_t table_version() const {
    return load<std::uint32_t>(&bytes_of(disk.files().at("4.tbl"))[8]);
  }

  rbf::PagerOptions options;
  std::map<Call, int> calls;
  int swapped_out = 0;
  SimulatedDisk disk;
  std::optional<Database> db;
};

}  // namespace

TEST_CASE_METHOD(Counted,
                 "each of a thread's snapshots is a new one, though its state is used again") {
  fill(1, 10);
  std::optional<TableView> kept;
  for (int n = 1; n < 300; ++n) {
    run("insert into t (id, data) values (?, ?)", {n, data_of(n, 900)});
    if (n % 50 == 0) run(fmt::format("alter table t add column c{} int", n));
    const Snapshot snapshot = db->read();
    if (kept) CHECK_FAILS(Misuse, "has ended", kept->scan());
    const TableView table = snapshot.table(n % 2 == 0 ? "t" : "T");
    REQUIRE(table.index("id").find(n).has_value());
    REQUIRE(table.columns().size() == static_cast<std::size_t>(3 + (n / 50)));
    if (n % 7 == 0) kept = table;
  }
  const Snapshot open = db->read();
  CHECK_FAILS(Misuse, "is open", db->close());
}

TEST_CASE_METHOD(Counted,
                 "snapshots that were used before keep their versions, however many there are") {
  fill(1, 10);
  std::vector<Snapshot> snapshots;
  for (int n = 0; n < 200; ++n) {
    db->read().table("t");
    snapshots.push_back(db->read());
    run("update t set hits = hits + 1");
  }
  for (std::size_t n = 0; n < snapshots.size(); ++n)
    REQUIRE(snapshots[n].table("t").scan().begin()->get<std::size_t>(2) == n);
  snapshots.clear();
  db->read().table("t");
  db->close();
  CHECK_FAILS(Misuse, "is closed", db->read());
}

TEST_CASE_METHOD(Counted, "the pages that requests read are all counted by the time of closing") {
  fill(1, 10);
  const auto reads = [&] { return load<std::uint64_t>(&bytes_of(disk.files().at("4.tbl"))[56]); };
  const std::uint64_t before = reads();
  for (int n = 0; n < 100; ++n) db->read().table("t").index("id").find(0);
  GENERATE(true, false) ? db->close() : db.reset();
  CHECK(reads() == before + 100);
}

TEST_CASE("no commit pays for a whole checkpoint, and none parks a committed page") {
  Counted store(4 * kMiB);
  store.fill(20'000, 900);
  Random random(1);
  int most = 0;
  int all = 0;
  for (int n = 0; n < 3000; ++n) {
    store.calls.clear();
    store.run("update t set hits = hits + 1 where id = ?", {random.between(0, 19'999)});
    most = std::max(most, store.calls[Call::Write]);
    all += store.calls[Call::Write];
  }
  CHECK(all > 2000);
  CHECK(most <= 65);
  CHECK(store.swapped_out < 30);
  CHECK(store.ask("select sum(hits) from t") == 3000);
}

TEST_CASE("a table that is dropped while a checkpoint is under way goes at once") {
  Counted store(4 * kMiB);
  store.fill(4000, 900);
  for (int id = 0; store.calls[Call::Write] == 0; id += 4)
    store.run("update t set hits = 1 where id = ?", {id});
  store.run("drop table t");
  CHECK(store.disk.files().size() == 5);
}

TEST_CASE("a scan and a large value read runs of pages in one call") {
  Counted store(2 * kMiB);
  const bool is_one_row = GENERATE(true, false);
  is_one_row ? store.fill(1, 4'000'000) : store.fill(4000, 1000);
  std::size_t bytes = 0;
  const Snapshot snapshot = store.db->read();
  for (const Row& row : snapshot.table("t").scan()) bytes += row.get<Blob>(1).size();
  CHECK(bytes == 4'000'000);
  CHECK(store.calls[Call::Read] < 70);
}

TEST_CASE_METHOD(Counted, "only the pages that have the fields concerned are touched") {
  constexpr int kRows = 10;
  fill(kRows, 500'000);
  CHECK(ask("select count(*) from t") == kRows);
  CHECK(calls[Call::Read] < 3 * kRows);
  reopen();
  run("update t set hits = hits + 1");
  CHECK(calls[Call::Read] < 8 * kRows);
  CHECK(disk.files().at("quire.log").size() < 64 * kKiB);
  reopen();
  CHECK(db->read().table("t").index("id").find(7).value().get<int>("hits") == 1);
  CHECK(calls[Call::Read] < 8);
  CHECK(table_version() == 1);
}

TEST_CASE_METHOD(
    Counted, "a row just larger than a page does not take two, and says so in its file's version") {
  fill(400, 4100);
  CHECK(disk.files().at("4.tbl").size() < 420 * 4096);
  CHECK(table_version() == 2);
  CHECK(db->check().empty());
}

TEST_CASE_METHOD(Counted, "a file's raised version survives a crash") {
  fill(1, 10);
  run("insert into t values (1, ?, 0)", {data_of(1, 4100)});
  SimulatedDisk crashed(disk.files());
  open_simulated(crashed).close();
  CHECK(table_version() == 1);
  CHECK(crashed.files().at("4.tbl")[8] == 2);
}

TEST_CASE_METHOD(Counted,
                 "large rows read back right, whichever of their fields are changed and read") {
  using Fields = std::array<std::optional<std::string>, 4>;
  run("create table t (id int primary key, a text, b text, c text, d text)");
  Random random(GENERATE(1, 2, 3));
  std::map<int, Fields> model;
  const auto verify = [&](const Snapshot& snapshot, const std::map<int, Fields>& rows) {
    std::vector<Row> all;
    for (const Row& row : snapshot.table("t").scan()) all.push_back(row);
    REQUIRE(all.size() == rows.size());
    for (std::size_t n = 4 * all.size(); n > 0; --n) {
      const Row& row = *random.pick(all);
      const std::size_t field = random.below(4);
      REQUIRE((row.get<std::optional<std::string>>(field + 1) == rows.at(row.get<int>(0))[field]));
    }
  };
  for (int step = 0; step < 150; ++step) {
    const Snapshot before = db->read();
    const std::map<int, Fields> model_before = model;
    Transaction tx = db->write();
    Table table = tx.table("t");
    const int id = random.between(0, 7);
    const Rid rid = model.contains(id) ? table.index("id").find(id)->rid()
                                       : table.insert({id, nullptr, nullptr, nullptr, nullptr});
    const Row old = table.get(rid).value();
    const std::size_t field = random.below(4);
    const std::optional<std::string> was = model[id][field];
    constexpr std::array<std::size_t, 4> kSizes{20, 3000, 9000, 70'000};
    const std::size_t size =
        was && random.one_in(2) ? was->size() : random.below(*random.pick(kSizes));
    model[id][field] = random.one_in(8) ? std::nullopt : std::optional(random.letters(size));
    table.set(rid, std::string(1, static_cast<char>('a' + field)), model[id][field]);
    REQUIRE((old.get<std::optional<std::string>>(field + 1) == was));
    if (random.one_in(12)) {
      table.erase(rid);
      model.erase(id);
    }
    verify(tx, model);
    tx.commit();
    verify(before, model_before);
  }
  CHECK(db->check().empty());
}

TEST_CASE_METHOD(Counted, "a scan's tests pass the same rows as they do one by one") {
  Random random(1);
  const std::array<double, 8> numbers{-HUGE_VAL, -2, -0.0, 0, 0.5, 2, HUGE_VAL, NAN};
  const std::array<std::int64_t, 7> wholes{INT64_MIN, INT32_MIN, -1, 0, 1, INT32_MAX, INT64_MAX};
  const auto value_for = [&](const std::string& column, bool is_stored) -> Value {
    if (random.one_in(8)) return nullptr;
    if (column == "d" || (!is_stored && random.one_in(6))) return *random.pick(numbers);
    const std::int64_t whole = *random.pick(wholes);
    return column != "b" && is_stored ? std::clamp<std::int64_t>(whole, INT32_MIN, INT32_MAX)
                                      : whole;
  };
  Transaction tx = db->write();
  tx.execute("create table t (i int, text text, b bigint, d double)");
  for (int n = 0; n < 900; ++n) {
    if (n == 600) tx.execute("alter table t add column late int");
    std::vector<Value> row{value_for("i", true), "", value_for("b", true), value_for("d", true)};
    if (n >= 600) row.push_back(value_for("late", true));
    const Rid rid = tx.table("t").insert(row);
    if (random.one_in(30)) tx.table("t").set(rid, "text", std::string(random.below(40'000), 'x'));
  }
  tx.execute("update t set text = ? where i = 1 and b = 0", {std::string(2000, 'f')});
  tx.execute("delete from t where i = -1 and b = 1");
  constexpr std::array kColumns{"i", "b", "d", "late"};
  constexpr std::array kSymbols{"=", "<>", "<", "<=", ">", ">="};
  for (int n = 0; n < 300; ++n) {
    const std::string column = *random.pick(kColumns);
    const std::size_t comparison = random.below(kSymbols.size());
    const Value value = value_for(column, false);
    const std::string one_by_one =
        fmt::format("select count(*) from t where {} {} ? or i is null and i is not null", column,
                    kSymbols[comparison]);
    CAPTURE(n, one_by_one);
    REQUIRE(std::ranges::distance(
                tx.table("t").scan({{column, static_cast<Compare>(comparison), value}})) ==
            tx.query(one_by_one, {value}).begin()->get<int>(0));
  }
}
