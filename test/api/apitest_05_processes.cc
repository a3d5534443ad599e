// Real processes on one database: killed, stopped, and without the right to write.
// QUIRE_ROUNDS sets how often one is killed or stopped.
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <thread>

#include "base/os/memory.h"
#include "test/support/bank.h"
#include "test/support/catch.h"
#include "test/support/child.h"
#include "test/support/statements.h"

using namespace quire;
using namespace quire::test;
using namespace std::chrono_literals;

namespace {

int commits_in(const Snapshot& snapshot) { return ask(snapshot, "select n from commits"); }

void count_commit(Transaction& tx) { tx.execute("update commits set n = n + 1"); }

void wait_until(const std::function<bool()>& condition, std::chrono::milliseconds deadline = 60s) {
  for (; deadline > 0ms && !condition(); --deadline) std::this_thread::sleep_for(1ms);
  REQUIRE(condition());
}

struct Processes {
  // What the processes tell the test.
  struct Progress {
    std::atomic<int> acknowledged;
    std::array<std::atomic<int>, 5> steps;
  };

  Processes() {
    Transaction tx = bank.db.write();
    tx.execute("create table commits (n int)");
    tx.execute("insert into commits values (0)");
    tx.commit();
    bank.db.close();
  }

  // Both run until they are killed, or find a fault.
  std::string write(std::size_t who, std::uint64_t seed, Options options) const {
    options.cache_size = 0;
    Database db(path, options);
    for (Random random(seed);; ++progress.steps.at(who)) {
      const int least = progress.acknowledged;
      Transaction tx = db.write();
      const int number = commits_in(tx) + 1;
      if (number <= least) return "an acknowledged commit was lost";
      Bank::move_money(tx, random);
      count_commit(tx);
      tx.commit();
      for (int known = 0;
           known < number && !progress.acknowledged.compare_exchange_weak(known, number);)
        continue;
    }
  }

  std::string read(std::size_t who, std::uint64_t seed) const {
    const Database db(path, {.cache_size = 0, .read_only = true});
    for (Random random(seed);; ++progress.steps.at(who)) {
      const int least = progress.acknowledged;
      const Snapshot snapshot = db.read();
      if (commits_in(snapshot) < least) return "an acknowledged commit does not show";
      const std::int64_t first = Bank::audit(snapshot, false);
      if (random.one_in(20) && !db.check().empty()) return "check found a fault";
      if (first < 0 || Bank::audit(snapshot, true) != first) return "a snapshot is torn";
    }
  }

  Bank bank;
  const std::string& path = bank.directory.path();
  os::MappedMemory memory{sizeof(Progress), os::MappedMemory::Sharing::WithChildren};
  Progress& progress = *memory.as<Progress>();
};

}  // namespace

TEST_CASE_METHOD(Processes, "money is neither made nor lost, whoever is killed or stopped") {
  const Options options{.sync = GENERATE(Sync::Full, Sync::Normal),
                        .shared = GENERATE(true, false)};
  const std::size_t writers = options.shared ? 3 : 1;
  Random random(1);
  std::array<std::optional<Child>, 5> children;
  const auto start = [&](std::size_t who) {
    const std::uint64_t seed = random.next();
    children.at(who).emplace(
        [&] { return who < writers ? write(who, seed, options) : read(who, seed); });
  };
  const auto kill = [&](std::size_t who) {
    children.at(who)->signal(SIGKILL);
    REQUIRE(children.at(who)->result() == "signal 9");
  };
  for (std::size_t who = 0; who < children.size(); ++who) start(who);

  for (int round = setting("QUIRE_ROUNDS", 60); round > 0; --round) {
    std::this_thread::sleep_for(random.between(0, 20'000) * 1us);
    const std::size_t who = random.below(children.size());
    if (random.one_in(3)) {
      children.at(who)->signal(SIGSTOP);
      std::this_thread::sleep_for(random.between(0, 30'000) * 1us);
      children.at(who)->signal(SIGCONT);
    } else {
      kill(who);
      start(who);
    }
  }
  for (std::size_t who = 0; who < children.size(); ++who) {
    const int before = progress.steps.at(who);
    wait_until([&] { return progress.steps.at(who) > before; }, 20s);
  }
  for (std::size_t who = 0; who < children.size(); ++who) kill(who);
  const Database db(path);
  CHECK(db.check().empty());
  CHECK(Bank::audit(db.read(), true) >= 0);
  CHECK(commits_in(db.read()) >= progress.acknowledged);
}

TEST_CASE_METHOD(Processes,
                 "a process that is stopped while it waits for the write lock holds nobody up") {
  Database db(path, {.shared = true});
  Transaction tx = db.write();
  const Child waiter([&] {
    Database own(path, {.shared = true});
    ++progress.steps[0];
    own.write();
    ++progress.steps[0];
    return "";
  });
  wait_until([&] { return progress.steps[0] == 1; });
  std::this_thread::sleep_for(30ms);
  waiter.signal(SIGSTOP);
  std::this_thread::sleep_for(5ms);
  tx.rollback();
  CHECK(db.try_write(30s).has_value());
  waiter.signal(SIGCONT);
  wait_until([&] { return progress.steps[0] == 2; });
}

TEST_CASE("workers that start at once make one database between them") {
  const TempDirectory directory;
  std::array<std::optional<Child>, 8> workers;
  for (std::optional<Child>& worker : workers) {
    worker.emplace([&] {
      for (int i = 0; i < 10; ++i) {
        Database db(directory / "db", {.sync = Sync::Normal, .shared = true});
        Transaction tx = db.write();
        tx.execute("create table if not exists t (n int)");
        tx.execute("insert into t values (1)");
        tx.commit();
        db.close();
      }
      return "";
    });
  }
  for (std::optional<Child>& worker : workers) CHECK(worker->result() == "");
  CHECK(list_directory(directory / "db") ==
        std::vector<std::string>{"4.tbl", "Columns", "Indexes", "Tables", "quire.log"});
  CHECK(rows_in(Database(directory / "db").read()) == 80);
}

TEST_CASE_METHOD(Processes,
                 "a reader with no right to write follows a writer that was there first") {
  Database db(path, {.cache_size = 0, .sync = Sync::Normal});
  const Channel to_child;
  const Channel from_child;
  ::chmod((path + "/quire.shared").c_str(), 0444);
  ::chmod(path.c_str(), 0755);
  Child reader([&] {
    give_up_root();
    const Database own(path, {.cache_size = 0, .read_only = true});
    const Snapshot old = own.read();
    from_child.send("begun");
    to_child.receive();
    return fmt::format("{} {} {}", commits_in(old), Bank::audit(old, true), commits_in(own.read()));
  });
  REQUIRE(from_child.receive() == "begun");
  Random random(1);
  for (int i = 0; i < 200; ++i) {
    Transaction tx = db.write();
    Bank::move_money(tx, random);
    count_commit(tx);
    tx.commit();
  }
  db.checkpoint();
  to_child.send("go");
  CHECK(reader.result() == "0 0 200");
}

TEST_CASE_METHOD(Processes,
                 "a reader with no right to write keeps later writers out, and they are told why") {
  const Channel to_child;
  const Channel from_child;
  ::chmod(path.c_str(), 0555);
  const Child reader([&] {
    give_up_root();
    const Database own(path, {.read_only = true});
    from_child.send(std::to_string(commits_in(own.read())));
    return to_child.receive();
  });
  CHECK(from_child.receive() == "0");
  ::chmod(path.c_str(), 0755);
  CHECK_FAILS(InUse, "could not write to the directory", Database{path});
}
