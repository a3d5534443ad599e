// A table's count of records is right or unknown, whatever happens, and is known when it should be.
#include <fmt/core.h>

#include <deque>
#include <future>

#include "api/state.h"
#include "base/checksum.h"
#include "rm/schema/maintenance.h"
#include "test/rm/sharing.h"
#include "test/support/catch.h"

using namespace quire;
using namespace quire::test;

namespace {

using Lines = std::vector<std::string>;

rm::Session& session_of(const Snapshot& snapshot) {
  return detail::state_of<detail::TransactionState>(detail::Access::handle_of(snapshot)).session();
}

int record_count(const Snapshot& snapshot, const std::string& table = "t") {
  return static_cast<int>(session_of(snapshot).table(table)->heap().record_count());
}

int scanned(const Snapshot& snapshot, const std::string& table = "t") {
  return static_cast<int>(std::ranges::distance(snapshot.table(table).scan()));
}

// Returns the count, and whether it took a page read, as in "100, known" or "100, scanned".
std::string answer(const Snapshot& snapshot) {
  const rbf::Transaction& transaction = session_of(snapshot).transaction();
  const std::uint64_t reads = transaction.reads();
  const int count = record_count(snapshot);
  return fmt::format("{}, {}", count, transaction.reads() == reads ? "known" : "scanned");
}

std::string answer(const Files& files, As role = As::Reader) {
  SimulatedDisk disk(files);
  return answer(open_simulated(disk, options_for(role)).read());
}

// Returns a closed database, whose table t has 100 rows.
Files closed_database() {
  SimulatedDisk disk;
  Database db = open_simulated(disk);
  create_table(db);
  db.close();
  return disk.files();
}

// Sets the header's field for the records of t. An earlier release writes 0 there.
Files with_field(Files files, std::uint64_t value) {
  const MutableBytes sector = std::as_writable_bytes(std::span(files.at("4.tbl")));
  store<std::uint64_t>(&sector[496], value);
  store<std::uint64_t>(&sector[504], checksum(sector.first(504)));
  return files;
}

// Changes some rows of t, which may be small, outgrow their page, or need overflow pages.
void change_rows(Transaction& tx, Random& random) {
  Table table = tx.table("t");
  std::vector<Rid> rids;
  for (const Row& row : table.scan()) rids.push_back(row.rid());
  for (int n = random.between(1, 12); n > 0; --n) {
    const std::string text(random.below(random.one_in(8) ? 20'000 : 1500), 'x');
    if (random.below(120) >= rids.size()) {
      rids.push_back(table.insert({text}));
    } else if (const auto rid = random.pick(rids); random.one_in(2)) {
      table.update(*rid, {text});
    } else {
      table.erase(*rid);
      rids.erase(rid);
    }
  }
}

// Asking makes an unknown count known, so this asks only now and then.
void maybe_compare(const Snapshot& snapshot, Random& random) {
  if (random.one_in(4)) REQUIRE(record_count(snapshot) == scanned(snapshot));
}

void random_transaction(Database& db, Random& random) {
  Transaction tx = db.write();
  int savepoints = 0;
  for (int n = random.between(1, 8); n > 0; --n) {
    const std::size_t choice = random.below(40);
    if (choice == 0) {
      tx.table("t").vacuum();
    } else if (choice < 8) {
      tx.execute(fmt::format("savepoint s{}", savepoints++));
    } else if (choice < 14 && savepoints > 0) {
      savepoints = random.between(1, savepoints);
      tx.execute(fmt::format("rollback to s{}", savepoints - 1));
    } else if (choice < 17 && savepoints > 0) {
      savepoints = random.between(0, savepoints - 1);
      tx.execute(fmt::format("release s{}", savepoints));
    } else {
      change_rows(tx, random);
    }
    if (random.one_in(2)) maybe_compare(tx, random);
  }
  if (random.one_in(5)) {
    tx.rollback();
  } else {
    tx.commit();
  }
}

}  // namespace

TEST_CASE("the count agrees with a scan, in every snapshot of every process") {
  const int seed = GENERATE(range(0, setting("QUIRE_SEEDS", 12)));
  CAPTURE(seed);
  Random random(static_cast<std::uint64_t>(seed));
  const bool both_write = seed % 2 == 0;
  const std::array roles{both_write ? As::Sharing : As::Sole,
                         both_write ? As::Sharing : As::Reader};
  SimulatedDisk disk;
  std::array<std::optional<Database>, 2> processes;
  const auto open = [&](std::size_t which) -> Database& {
    return processes.at(which).emplace(open_simulated(disk, options_for(roles.at(which))));
  };
  run(open(0), "create table t (text text)");
  open(1);
  std::deque<Snapshot> snapshots;
  std::size_t writer = 0;
  for (int step = 0; step < 250; ++step) {
    CAPTURE(step);
    if (both_write && random.one_in(8)) writer = 1 - writer;
    random_transaction(processes.at(writer).value(), random);
    if (random.one_in(10)) processes.at(writer).value().checkpoint();

    const std::size_t which = random.below(2);
    if (random.one_in(3)) snapshots.push_back(processes.at(which).value().read());
    for (const Snapshot& snapshot : snapshots) maybe_compare(snapshot, random);
    while (!snapshots.empty() && random.one_in(3)) snapshots.pop_front();
    if (random.one_in(10)) REQUIRE(processes.at(which).value().check() == Lines());
    if (random.one_in(15)) {
      snapshots.clear();
      processes.at(which).reset();
      maybe_compare(open(which).read(), random);
    }
  }
}

TEST_CASE("the count agrees with a scan while another thread commits") {
  SimulatedDisk disk(with_field(closed_database(), 0));
  Database db = open_simulated(disk, rbf::PagerOptions());
  std::future<void> writer = std::async(std::launch::async, [&] {
    for (int id = 100; id < 500; ++id) {
      run(db, "insert into t values (?, 0, '')", {id});
      if (id % 2 == 0) run(db, "delete from t where id = ?", {id - 100});
    }
  });
  while (writer.wait_for(std::chrono::seconds(0)) != std::future_status::ready) {
    const Snapshot snapshot = db.read();
    REQUIRE(record_count(snapshot) == scanned(snapshot));
  }
  writer.get();
  CHECK(record_count(db.read()) == 300);
}

TEST_CASE("no power cut leaves a wrong count, before or after the recovery") {
  const Sync sync = GENERATE(Sync::Full, Sync::Normal);
  Random random(1);
  SimulatedDisk disk;
  Database db = open_simulated(disk, tiny_options(sync));
  run(db, "create table t (text text)");
  std::vector<Files> cuts;
  disk.hook = [&](Call call, const std::string& name) {
    if ((call == Call::Write || call == Call::Sync) && name == "4.tbl")
      cuts.push_back(disk.after_power_cut(random));
    return SimulatedDisk::kProceed;
  };
  for (int step = 0; step < 40; ++step) {
    random_transaction(db, random);
    for (const Files& files : std::exchange(cuts, {})) {
      SimulatedDisk after(files);
      for (const As role : {As::Reader, As::Sole, As::Reader}) {
        const Database recovered = open_simulated(after, options_for(role));
        REQUIRE(record_count(recovered.read()) == scanned(recovered.read()));
      }
    }
  }
  disk.hook = nullptr;
}

TEST_CASE("a process knows the count through its own changes, and leaves it to the next") {
  SimulatedDisk disk(closed_database());
  Database db = open_simulated(disk, options_for(GENERATE(As::Sole, As::Sharing)));
  {
    const Snapshot before = db.read();
    Transaction tx = db.write();
    tx.execute("insert into t values (100, 0, ?)", {std::string(500'000, 'x')});
    CHECK(answer(tx) == "101, known");
    tx.execute("savepoint a");
    tx.execute("delete from t where id < 30");
    CHECK(answer(tx) == "71, known");
    tx.execute("rollback to a");
    CHECK_FAILS(Constraint, "", tx.execute("insert into t values (101, 0, ''), (1, 0, '')"));
    tx.execute("update t set text = ? where id < 10", {std::string(3000, 'x')});
    CHECK(answer(tx) == "101, known");
    tx.commit();
    CHECK(answer(before) == "100, known");
  }
  CHECK(answer(db.read()) == "101, known");
  db.checkpoint();
  CHECK(answer(disk.files()) == "101, known");
  vacuum(db);
  run(db, "delete from t where id = 0");
  db.close();
  CHECK(answer(disk.files()) == "100, known");
}

TEST_CASE("an unknown count is found once, and stored by a checkpoint or by closing") {
  SimulatedDisk disk(with_field(closed_database(), 0));
  Database db = open_simulated(disk, options_for(GENERATE(As::Sole, As::Sharing)));
  CHECK(answer(db.read()) == "100, scanned");
  CHECK(answer(db.read()) == "100, known");
  if (GENERATE(false, true)) {
    db.checkpoint();
  } else {
    db.close();
  }
  CHECK(answer(disk.files()) == "100, known");
}

TEST_CASE("a count made in an old snapshot, or in a transaction that rolls back, serves the rest") {
  SimulatedDisk disk(with_field(closed_database(), 0));
  Database db = open_simulated(disk);
  const Snapshot old = db.read();
  run(db, "delete from t where id < 10");
  Transaction tx = db.write();
  tx.execute("delete from t where id < 20");
  if (GENERATE(false, true)) {
    CHECK(answer(old) == "100, scanned");
  } else {
    CHECK(answer(tx) == "80, scanned");
  }
  CHECK(answer(tx) == "80, known");
  tx.rollback();
  CHECK(answer(old) == "100, known");
  CHECK(answer(db.read()) == "90, known");
}

TEST_CASE("a replayed commit makes the count of its own files unknown") {
  SimulatedDisk disk(closed_database());
  Database writer = open_simulated(disk);
  const Database reader = open_simulated(disk, options_for(As::Reader));
  run(writer, "create table u (n int)");
  CHECK(answer(disk.files()) == "100, known");
  const Snapshot old = reader.read();
  CHECK(answer(old) == "100, known");
  run(writer, "delete from t where id < 10");
  CHECK(answer(disk.files()) == "90, scanned");
  const Snapshot now = reader.read();
  CHECK(record_count(old) == 100);
  CHECK(answer(now) == "90, scanned");
  CHECK(answer(now) == "90, known");
  CHECK(record_count(old) == 100);
}

TEST_CASE("saving the access counters does not bring back a count that is out of date") {
  SimulatedDisk disk(closed_database());
  Database last = open_simulated(disk, options_for(As::Sharing));
  CHECK(answer(last.read()) == "100, known");
  Database other = open_simulated(disk, options_for(As::Sharing));
  run(other, "delete from t where id < 10");
  other.checkpoint();
  other.close();
  CHECK(scanned(last.read()) == 90);
  last.close();
  CHECK_HAS(answer(disk.files()), "90, ");
}

TEST_CASE("a backup has the count of its own snapshot") {
  SimulatedDisk disk(closed_database());
  Database db = open_simulated(disk);
  run(db, "delete from t where id < 10");
  const Snapshot snapshot = db.read();
  run(db, "delete from t where id < 20");
  SimulatedDisk copy;
  rm::back_up(session_of(snapshot), copy.mount());
  CHECK(answer(copy.files()) == "90, known");
}

TEST_CASE("check reports a wrong count, a salvage ignores it, and vacuum mends it") {
  const Files files = with_field(closed_database(), 8);
  CHECK(answer(files, As::Salvager) == "100, scanned");
  SimulatedDisk disk(files);
  Database db = open_simulated(disk);
  CHECK(db.check() == Lines{"db/4.tbl, header page: its count of records is 7, but the pages have "
                            "100; `vacuum` counts them again"});
  vacuum(db);
  CHECK(db.check() == Lines());
  CHECK(answer(db.read()) == "100, known");
}

TEST_CASE("an impossible count is not believed") {
  CHECK(answer(with_field(closed_database(), UINT64_MAX)) == "100, scanned");
}

TEST_CASE("a removable file has no count in its header") {
  SimulatedDisk disk;
  rbf::PagerOptions options = options_for(As::Course);
  options.caller_handles_files = true;
  Database db = open_simulated(disk, options);
  create_table(db);
  db.close();
  CHECK(with_field(disk.files(), 0) == disk.files());
  CHECK(answer(with_field(disk.files(), 8)) == "100, scanned");
}

TEST_CASE("the databases of earlier releases count rightly, and keep the counts") {
  const std::string format = GENERATE("format-1", "format-2");
  const std::string state = GENERATE("closed", "crashed");
  SimulatedDisk disk(
      read_directory(fmt::format("{}/test/fixtures/{}/{}", QUIRE_SOURCE_DIR, format, state)));
  for (const bool is_first : {true, false}) {
    const Database db = open_simulated(disk);
    const Snapshot snapshot = db.read();
    for (const std::string& table : snapshot.table_names()) {
      CAPTURE(format, state, table);
      CHECK(session_of(snapshot).table(table)->heap().file().known_record_count().has_value() !=
            is_first);
      CHECK(record_count(snapshot, table) == scanned(snapshot, table));
    }
    CHECK(record_count(snapshot, "notes") == 500);
    CHECK(db.check() == Lines());
  }
}
