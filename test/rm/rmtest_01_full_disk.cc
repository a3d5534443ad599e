// A full disk: a real one where the system allows it, and a simulated one with power cuts.
#include <fmt/core.h>

#include <cerrno>
#include <fstream>

#include "test/support/catch.h"
#include "test/support/child.h"
#include "test/support/shell.h"
#include "test/support/statements.h"
#include "test/support/workload.h"

using namespace quire;
using namespace quire::test;

namespace {

constexpr std::size_t kDiskSize = 22 * kMiB;
constexpr std::size_t kRowSize = 900;
constexpr const char* kNoDisk = "no disk";

// Small commits until one fails. Returns how many did not.
int fill(Database& db, const std::string& table, int most = 100'000) {
  Random random(1);
  for (int rows = 0; rows < most; ++rows) {
    const std::string outcome = complaint(ErrorCode::Io, "No space left", [&] {
      Transaction tx = db.write();
      tx.table(table).insert({random.letters(kRowSize)});
      tx.commit();
    });
    if (outcome.empty()) return rows;
    if (outcome != "did not fail") throw std::runtime_error(outcome);
  }
  return most;
}

void use_up_disk(const std::string& path) {
  std::ofstream hog(path, std::ios::app);
  while (hog << std::string(4096, 'h') << std::flush) continue;
}

// Whatever did not go as it should.
std::string read_and_drop(const std::string& path, int rows) {
  std::string problems;
  for (const char* mode : {"--read-only", "--salvage", "--cache-size=128K"}) {
    const Outcome outcome =
        run_quire({mode, "--format=csv", path, "select count(*) as n from big"});
    if (outcome.status != 0 || outcome.out != fmt::format("n\n{}\n", rows))
      problems += outcome.out + outcome.err;
  }
  Database db(path, {.sync = Sync::Normal});
  run(db, "drop table big");
  if (fill(db, "small", 2000) < 2000) problems += "work did not go on";
  return db.check().empty() ? problems : db.check()[0];
}

void on_small_disk(const std::function<std::string(const std::string& folder)>& body) {
  const TempDirectory directory;
  const std::string result = in_child([&] {
    return mount_small_disk(directory.path(), kDiskSize) ? body(directory.path()) : kNoDisk;
  });
  if (result == kNoDisk) {
    skip_test("this user may not mount a small disk");
  } else {
    CHECK(result == "");
  }
}

Database with_tables(Database db) {
  run(db, "create table big (text text)");
  run(db, "create table small (text text)");
  return db;
}

}  // namespace

TEST_CASE("small commits can fill nearly all of a disk, and dropping a table frees it") {
  on_small_disk([](const std::string& folder) -> std::string {
    Database db = with_tables(Database(folder + "/db", {.sync = Sync::Normal}));
    const int rows = fill(db, "big");
    if (rows * kRowSize < kDiskSize * 8 / 10) return fmt::format("only {} rows", rows);
    db.close();
    use_up_disk(folder + "/hog");
    return read_and_drop(folder + "/db", rows);
  });
}

TEST_CASE(
    "a drop frees a full disk even if the log's pages have no room, as an earlier release left "
    "them") {
  on_small_disk([](const std::string& folder) {
    const TempDirectory roomy;
    Database db = with_tables(Database(roomy.path(), {.sync = Sync::Normal}));
    const int rows = fill(db, "big", 12'000);
    copy_directory(roomy.path(), folder + "/db");
    use_up_disk(folder + "/hog");
    return read_and_drop(folder + "/db", rows);
  });
}

TEST_CASE("a log that is carried on after recovery survives every power cut") {
  Random random(GENERATE(1, 2, 3));
  SimulatedDisk first;
  Database before = with_tables(open_simulated(first, tiny_options(Sync::Normal)));
  fill(before, "small", 5);
  before.checkpoint();
  fill(before, "big", 20);
  fill(before, "small", 5);

  SimulatedDisk disk(first.files());
  bool has_dropped = false;
  const auto cut = [&] {
    SimulatedDisk later(disk.after_power_cut(random));
    const Database db = open_simulated(later);
    REQUIRE(db.check().empty());
    REQUIRE(rows_in(db.read(), "small") >= 10);
    if (db.read().table_names().size() == 2)
      REQUIRE((!has_dropped && rows_in(db.read(), "big") == 20));
  };
  disk.hook = [&](Call call, const std::string& name) {
    if (call != Call::Read && call != Call::Other) cut();
    return call == Call::Write && name == "4.tbl" ? ENOSPC : SimulatedDisk::kProceed;
  };
  Database db = open_simulated(disk);
  CHECK(rows_in(db.read(), "big") == 20);
  CHECK(fill(db, "small", 1) == 0);
  run(db, "drop table big");
  has_dropped = true;
  CHECK(fill(db, "small", 3) == 3);
}

TEST_CASE("where not even overwriting is possible, the database still opens and reads") {
  SimulatedDisk first;
  Database before = with_tables(open_simulated(first));
  fill(before, "big", 20);
  SimulatedDisk disk(first.files());
  disk.hook = [](Call call, const std::string&) {
    return call == Call::Write ? ENOSPC : SimulatedDisk::kProceed;
  };
  Database db = open_simulated(disk);
  CHECK(rows_in(db.read(), "big") == 20);
  CHECK_FAILS(Io, "free some space", db.write());
  CHECK_NOTHROW(db.close());
}

TEST_CASE("a commit that finds no room takes the space of an emptied log") {
  SimulatedDisk disk;
  Database db = with_tables(open_simulated(disk));
  fill(db, "big", 100);
  db.checkpoint();
  disk.hook = [&](Call call, const std::string& name) {
    const bool is_full = call == Call::Allocate && name == "5.tbl" &&
                         disk.files().at("quire.log").size() > 40 * kKiB;
    return is_full ? ENOSPC : SimulatedDisk::kProceed;
  };
  REQUIRE(disk.files().at("quire.log").size() > 40 * kKiB);
  CHECK(fill(db, "small", 1) == 1);
}
