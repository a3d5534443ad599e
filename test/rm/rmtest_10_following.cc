// How a process follows another's commits, checkpoints and drops, one rule at a time.
#include <fmt/core.h>

#include <atomic>
#include <cerrno>
#include <list>

#include "api/state.h"
#include "test/rm/sharing.h"
#include "test/support/catch.h"

using namespace quire;
using namespace quire::test;
using namespace std::chrono_literals;

namespace {

struct Simulated {
  Simulated() {
    Database db = open(As::Sole);
    create_table(db);
  }
  Database open(As role, std::size_t cache_size = 0) {
    rbf::PagerOptions options = options_for(role);
    options.cache_size = cache_size;
    return open_simulated(disk, options);
  }
  // Each logs a thousand bytes.
  void add_one(Database& db, int times = 1) {
    for (; times > 0; --times)
      run(db, fmt::format("update t set n = n + 1, text = '{}' where id = {}", random.letters(1000),
                          random.below(100)));
  }
  std::size_t log_size() const { return disk.files().at("quire.log").size(); }
  std::size_t temporary_files() const {
    return static_cast<std::size_t>(std::ranges::count_if(
        disk.files(), [](const auto& file) { return file.first.ends_with(".tmp"); }));
  }

  static constexpr std::size_t kSmallLog = 200 * kKiB;
  SimulatedDisk disk;
  Random random{1};
};

}  // namespace

TEST_CASE_METHOD(Simulated,
                 "a process that has nothing to catch up with starts a snapshot without a call") {
  Database db = open(GENERATE(As::Reader, As::Sole, As::Sharing), kMiB);
  sum_in(db.read());
  int calls = 0;
  disk.hook = [&](Call, const std::string&) { return ++calls, 0; };
  CHECK(sum_in(db.read()) == 0);
  disk.hook = nullptr;
  CHECK(calls == 0);
}

TEST_CASE_METHOD(Simulated, "an idle process holds nothing back, and sees all when it wakes") {
  const Database idle = open(GENERATE(As::Reader, As::Sharing));
  sum_in(idle.read());
  Database writer = open(As::Sharing);
  add_one(writer, 1000);
  CHECK(log_size() < kSmallLog);
  vacuum(writer);
  CHECK(temporary_files() == 0);
  CHECK(sum_in(idle.read()) == 1000);
}

TEST_CASE_METHOD(Simulated, "a long snapshot makes the log grow, and only while it lasts") {
  Database writer = open(As::Sole);
  const Database reader = open(As::Reader);
  std::optional<Snapshot> old = reader.read();
  add_one(writer, 400);
  CHECK(sum_in(*old) == 0);
  old.reset();
  const std::size_t grown = log_size();
  CHECK(grown > kSmallLog);
  add_one(writer, 1000);
  CHECK(log_size() == grown);
}

TEST_CASE_METHOD(Simulated, "snapshots that overlap for ever do not make the log grow for ever") {
  Database writer = open(As::Sole);
  const std::array readers{open(As::Reader), open(As::Reader)};
  std::list<std::pair<Snapshot, int>> snapshots;
  for (int commits = 0; commits < 1500; commits += 5) {
    snapshots.emplace_back(readers.at(commits % 2).read(), commits);
    add_one(writer, 5);
    if (snapshots.size() < 3) continue;
    REQUIRE(sum_in(snapshots.front().first) == snapshots.front().second);
    snapshots.pop_front();
  }
  CHECK(log_size() < kSmallLog);
}

TEST_CASE_METHOD(Simulated, "a checkpoint that keeps the end of the log survives every power cut") {
  Database writer = open(As::Sole);
  const Database reader = open(As::Reader);
  std::optional<Snapshot> old = reader.read();
  add_one(writer, 10);
  writer.checkpoint();
  add_one(writer, 3);
  old = reader.read();
  int acknowledged = 13;
  int cuts = 0;
  disk.hook = [&](Call call, const std::string& name) {
    for (int i = 0; i < 30 && call == Call::Sync && name == "quire.log"; ++i, ++cuts) {
      SimulatedDisk later(disk.after_power_cut(random));
      REQUIRE(sum_in(open_simulated(later).read()) >= acknowledged);
    }
    return 0;
  };
  for (; acknowledged < 16; ++acknowledged) add_one(writer);
  disk.hook = nullptr;
  CHECK(cuts > 4 * 30);  // More syncs than the commits and one reset would make.
}

TEST_CASE_METHOD(Simulated,
                 "a checkpoint that was held back does not undo one that began after it") {
  Database first = open(As::Sharing);
  Database second = open(As::Sharing);
  const Database reader = open(As::Reader);
  std::optional<Snapshot> old = reader.read();
  run(first, "update t set n = 1 where id = 0");
  first.checkpoint();
  run(second, "update t set n = 2 where id = 0");
  old = reader.read();
  // It fails just after its header and its page are written.
  disk.hook = [writes = 0](Call call, const std::string& name) mutable {
    if (name != "4.tbl") return 0;
    return (writes += call == Call::Write ? 1 : 0) == 2 && call == Call::Other ? EIO : 0;
  };
  CHECK_FAILS(Io, "4.tbl", second.checkpoint());
  disk.hook = nullptr;
  const std::string checkpoint_started = disk.files().at("4.tbl");
  run(second, "update t set n = 1 where id = 99");
  first.checkpoint();
  CHECK((disk.files().at("4.tbl") == checkpoint_started));
  CHECK(sum_in(second.read()) == 3);
}

TEST_CASE_METHOD(Simulated, "a reader catches up though the log is overwritten as it reads") {
  Database writer = open(As::Sole);
  const Database reader = open(As::Reader);
  std::atomic<bool> has_begun = false;
  disk.before = [&](Call call, const std::string& name) {
    has_begun = has_begun || (call == Call::Write && name == "4.tbl");
  };
  int commits = 0;
  for (; !has_begun; ++commits) add_one(writer);
  bool has_interfered = false;
  disk.before = [&](Call call, const std::string& name) {
    if (call == Call::Read && name == "quire.log" && !std::exchange(has_interfered, true))
      add_one(writer, 12);
  };
  CHECK(sum_in(reader.read()) == commits + 12);
  disk.before = nullptr;
}

TEST_CASE_METHOD(Simulated, "a replay that fails half way leaves none of its pages behind") {
  Database writer = open(As::Sole);
  run(writer, "create table u (n int)");
  run(writer, "insert into u values (0)");
  writer.checkpoint();
  const Database reader = open(As::Reader);
  reader.read().table("u");
  run(writer, fmt::format("insert into t values (100, 1, '{}')", std::string(4000, 'y')));
  run(writer, "update u set n = 1");
  disk.hook = [](Call call, const std::string& name) {
    return call == Call::Read && name == "5.tbl" ? EIO : 0;
  };
  CHECK_FAILS(Io, "5.tbl", reader.read());
  disk.hook = nullptr;
  CHECK(sum_in(reader.read()) == 1);
}

TEST_CASE_METHOD(Simulated, "a reader that keeps up keeps its cache across checkpoints") {
  Database writer = open(As::Sole);
  const Database reader = open(As::Reader, kMiB);
  sum_in(reader.read());
  add_one(writer);
  sum_in(reader.read());
  add_one(writer, 5);
  writer.checkpoint();
  int reads = 0;
  disk.hook = [&](Call call, const std::string& name) {
    return reads += call == Call::Read && name == "4.tbl" ? 1 : 0, 0;
  };
  CHECK(sum_in(reader.read()) == 6);
  disk.hook = nullptr;
  CHECK(reads == 0);
}

TEST_CASE_METHOD(Simulated,
                 "a snapshot finds a file that it had not opened before that was replaced") {
  std::optional<Database> writer = open(As::Sole);
  const Database reader = open(As::Reader);
  add_one(*writer, 3);
  std::optional<Snapshot> old = GENERATE(true, false) ? std::optional(reader.read()) : std::nullopt;
  writer->checkpoint();
  if (!old) old = reader.read();
  run(*writer, "delete from t where id > 0");
  vacuum(*writer);
  run(*writer, "drop table t");
  writer.reset();
  writer = open(As::Sole);
  run(*writer, "create table t (other text)");
  CHECK(sum_in(*old) == 3);
  CHECK(reader.read().table("t").columns().size() == 1);
  old.reset();
  writer->checkpoint();
  CHECK(temporary_files() == 0);
}

TEST_CASE_METHOD(Simulated, "a dropped file keeps the pages that only a reader's pool has") {
  Database writer = open(As::Sole);
  const Database reader = open(As::Reader);
  add_one(writer, 5);
  std::optional<Snapshot> first = reader.read();
  add_one(writer, 5);
  writer.checkpoint();
  const Snapshot second = reader.read();
  first.reset();
  Transaction tx = writer.write();
  tx.execute("drop table t");
  tx.execute("create table u (text text)");
  for (int i = 0; i < 100; ++i) tx.table("u").insert({std::string(3000, 'u')});
  tx.commit();
  writer.checkpoint();
  CHECK(reader.check().empty());
  CHECK(sum_in(second) == 10);
}

TEST_CASE_METHOD(
    Simulated, "after a failed sync no process changes anything, until all writers have reopened") {
  std::optional<Database> first = open(As::Sharing);
  std::optional<Database> second = open(As::Sharing);
  const Database reader = open(As::Reader);
  add_one(*second);
  disk.hook = [](Call call, const std::string&) { return call == Call::Sync ? EIO : 0; };
  CHECK_FAILS(Io, "sync", add_one(*first));
  disk.hook = nullptr;
  first.reset();
  const Files before = disk.files();
  CHECK_FAILS(Io, "a sync failed", add_one(*second));
  CHECK_FAILS(Io, "a sync failed", second->checkpoint());
  CHECK_FAILS(Io, "a sync failed", open(As::Sharing).write());
  CHECK(sum_in(reader.read()) == 1);
  CHECK((disk.files() == before));
  second.reset();
  Database again = open(As::Sharing);
  add_one(again);
  CHECK(sum_in(reader.read()) == 3);
}

TEST_CASE_METHOD(Simulated,
                 "a read that fails while catching up is an error, and the next try succeeds") {
  Database writer = open(As::Sole);
  const Database reader = open(As::Reader);
  bool has_failed = true;
  for (int call = 0; has_failed; ++call) {
    const Snapshot old = reader.read();
    const int before = sum_in(old);
    Transaction tx = writer.write();
    tx.execute("update t set n = n + 1 where id < 20");
    tx.execute(
        fmt::format("insert into t values ({}, 1, '{}')", 100 + call, std::string(3000, 'y')));
    tx.execute(fmt::format("create table more{} (a int)", call));
    tx.execute(fmt::format("create index by_a{0} on more{0} (a)", call));
    tx.commit();
    disk.hook = [left = call](Call kind, const std::string&) mutable {
      return kind == Call::Read && left-- == 0 ? EIO : 0;
    };
    has_failed = complaint(ErrorCode::Io, "cannot read", [&] { reader.read(); }).empty();
    disk.hook = nullptr;
    REQUIRE(sum_in(reader.read()) == before + 21);
    REQUIRE(sum_in(old) == before);
    REQUIRE((has_failed || call > 3));
  }
  CHECK(reader.check().empty());
}

TEST_CASE_METHOD(Simulated,
                 "a reader does not take a damaged page for a sound one by changing it") {
  Database writer = open(As::Sole, kMiB);
  sum_in(writer.read());
  const std::unique_ptr<os::FileSystem> vandal = disk.mount();
  const Bytes damage = bytes_of("damage");
  vandal->write(static_cast<int>(vandal->open("4.tbl", os::OpenMode::Write)), (2 * 4096) + 500,
                {&damage, 1});
  Transaction tx = writer.write();
  tx.execute("update t set n = 1");
  tx.execute("create table u (text text)");
  for (int i = 0; i < 100; ++i) tx.table("u").insert({std::string(3000, 'u')});
  tx.commit();
  CHECK_FAILS(Damaged, "4.tbl, page 1", sum_in(open(As::Reader).read()));
}

TEST_CASE_METHOD(Simulated, "a header that meets another process's write is read again") {
  const Database writer = open(As::Sole);
  const Database reader = open(As::Reader);
  const std::unique_ptr<os::FileSystem> other = disk.mount();
  const os::ScopedFile file(*other, "4.tbl", os::OpenMode::Write);
  const std::string whole = disk.files().at("4.tbl").substr(0, rbf::kSectorSize);
  const auto write = [&](std::string_view header) {
    other->write(file.file(), 0, std::array{bytes_of(header)});
  };
  write(whole.substr(0, 32) + std::string(32, '?'));
  int reads = 0;
  disk.before = [&](Call call, const std::string& name) {
    if (call == Call::Read && name == "4.tbl" && ++reads == 4) write(whole);
  };
  CHECK(sum_in(reader.read()) == 0);
  disk.before = {};
}

TEST_CASE_METHOD(Simulated, "an idle process does not hold the space of a dropped file") {
  Database writer = open(As::Sole);
  const Database idle = open(As::Reader);
  CHECK(sum_in(idle.read()) == 0);
  const std::unique_ptr<os::FileSystem> other = disk.mount();
  const os::ScopedFile file(*other, "4.tbl", os::OpenMode::Read);
  run(writer, "drop table t");
  writer.checkpoint();
  CHECK(!disk.files().contains("4.tbl"));
  CHECK(other->size(file.file()) == 4096);
}
