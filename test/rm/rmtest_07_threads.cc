// Readers beside a writer. CI runs this under ThreadSanitizer too.
#include <malloc.h>

#include <atomic>
#include <cerrno>
#include <future>
#include <thread>

#include "base/fail.h"
#include "test/support/bank.h"
#include "test/support/catch.h"
#include "test/support/statements.h"
#include "test/support/workload.h"

using namespace quire;
using namespace quire::test;

TEST_CASE_METHOD(
    Bank,
    "readers see whole commits, and only one each, while writers evict, checkpoint and vacuum") {
  std::atomic<bool> done = false;
  const auto read = [&] {
    int torn = 0;
    do {
      const Snapshot snapshot = db.read();
      const std::int64_t first = audit(snapshot, false);
      torn += first < 0 || audit(snapshot, true) != first ? 1 : 0;
    } while (!done);
    return torn;
  };
  const auto write = [&](std::uint64_t seed) {
    Random random(seed);
    for (int i = 0; i < 400; ++i) transfer(db, random);
  };
  std::array readers{std::async(std::launch::async, read), std::async(std::launch::async, read)};
  auto checker = std::async(std::launch::async, [&] {
    std::vector<std::string> faults;
    while (!done && faults.empty()) faults = db.check();
    return faults;
  });
  auto other_writer = std::async(std::launch::async, write, 1);
  CHECK_NOTHROW(write(2));
  const TempDirectory copy;
  CHECK_NOTHROW(db.backup(copy.path()));
  CHECK_NOTHROW(other_writer.get());
  done = true;
  for (auto& reader : readers) CHECK(reader.get() == 0);
  CHECK(checker.get() == std::vector<std::string>());
  CHECK(audit(Database(copy.path()).read(), true) >= 0);
}

TEST_CASE_METHOD(
    Bank, "a reader does not wait for an open write transaction, nor a writer for a reader") {
  const Snapshot old = db.read();
  Transaction tx = db.write();
  tx.drop_table("accounts");
  CHECK(std::async(std::launch::async, [&] { return audit(db.read(), true); }).get() == 0);
  tx.commit();
  CHECK(audit(old, false) == 0);
}

TEST_CASE_METHOD(Bank, "a long reader does not make memory grow") {
  const Snapshot old = db.read();
  Random random(1);
  const auto heap_after = [&](int commits) {
    for (int i = 0; i < commits; ++i) transfer(db, random);
    return ::mallinfo2().uordblks + ::mallinfo2().hblkhd;
  };
  const std::size_t settled = heap_after(300);
  // Keeping each version of each page would take some 30 MB.
  CHECK(heap_after(1500) <= settled + kMiB);
  CHECK(audit(old, true) == 0);
}

TEST_CASE_METHOD(Bank, "a thread that has handed its transaction on waits for it like any other") {
  std::promise<void> about_to_wait;
  auto worker =
      std::async(std::launch::async, [tx = db.write(), go = about_to_wait.get_future()]() mutable {
        go.wait();
        std::this_thread::sleep_for(std::chrono::milliseconds(100));
        tx.drop_table("accounts");
        tx.commit();
      });
  about_to_wait.set_value();
  CHECK(db.write().table_names().empty());
  worker.get();
}

TEST_CASE_METHOD(Bank, "a new thread is not taken for the ended one that began the transaction") {
  Transaction tx = std::async(std::launch::async, [&] { return db.write(); }).get();
  auto waiter = std::async(std::launch::async, [&] { return db.write().table_names(); });
  std::this_thread::sleep_for(std::chrono::milliseconds(100));
  tx.drop_table("accounts");
  tx.commit();
  CHECK(waiter.get().empty());
}

TEST_CASE_METHOD(Bank,
                 "a thread that waits for its own transaction is told so, even among others") {
  std::promise<void> done;
  auto bystander = std::async(std::launch::async, [future = done.get_future()] { future.wait(); });
  const Transaction tx = db.write();
  CHECK_FAILS(Misuse, "already has a write transaction", db.write());
  done.set_value();
  bystander.get();
}

TEST_CASE_METHOD(Bank, "threads share a statement") {
  const Statement total = db.prepare("select sum(balance) from accounts where id >= ?");
  const auto read = [&] {
    int torn = 0;
    for (int i = 0; i < 100; ++i)
      torn += db.read().query(total, {0}).begin()->get<int>(0) == 0 ? 0 : 1;
    return torn;
  };
  std::array readers{std::async(std::launch::async, read), std::async(std::launch::async, read)};
  Random random(1);
  for (int i = 0; i < 100; ++i) transfer(db, random);
  for (auto& reader : readers) CHECK(reader.get() == 0);
}

namespace {

// The first sync of the log stands still until every thread has appended its commit.
struct Crowd {
  static constexpr int kThreads = 6;

  Crowd() {
    run(db, "create table t (n int)");
    disk.before = [this](Call call, const std::string& name) {
      if (call == Call::Sync && name == "quire.log" && syncs++ == 0) go_on.wait(false);
    };
  }

  void start() {
    for (int n = 0; n < kThreads; ++n) {
      threads.push_back(std::async(std::launch::async, [this] {
        Transaction tx = db.write();
        tx.execute("insert into t values (?)", {rows_in(tx)});
        ++begun;
        tx.commit();
        ++acknowledged;
      }));
      while (syncs == 0) std::this_thread::yield();
    }
    while (begun < kThreads) std::this_thread::yield();
    last_writer = db.write();
  }

  void finish() {
    go_on = true;
    go_on.notify_all();
    last_writer.reset();
  }

  Database open(bool read_only) {
    rbf::PagerOptions options = tiny_options();
    options.shared = shared;
    options.read_only = read_only;
    return open_simulated(disk, options);
  }

  bool shared = GENERATE(true, false);
  std::atomic<int> syncs = 0;
  std::atomic<int> begun = 0;
  std::atomic<int> acknowledged = 0;
  std::atomic<bool> go_on = false;
  SimulatedDisk disk;
  Database db = open(false);
  Database reader = open(true);
  std::optional<Transaction> last_writer;
  std::vector<std::future<void>> threads;
};

}  // namespace

TEST_CASE_METHOD(Crowd,
                 "threads that commit at once share a sync, and none shows before it is durable") {
  start();
  CHECK(rows_in(*last_writer) == kThreads);
  CHECK(acknowledged == 0);
  CHECK(rows_in(db.read()) + rows_in(reader.read()) == 0);
  finish();
  for (auto& thread : threads) CHECK_NOTHROW(thread.get());
  CHECK(syncs == 2);
  CHECK(rows_in(reader.read()) == kThreads);
  Random random(1);
  for (int cut = 0; cut < 10; ++cut) {
    SimulatedDisk later(disk.after_power_cut(random));
    CHECK(rows_in(open_simulated(later).read()) == kThreads);
  }
}

TEST_CASE_METHOD(Crowd, "if a shared sync fails, so does every commit that waited or built on it") {
  disk.hook = [](Call call, const std::string&) { return call == Call::Sync ? EIO : 0; };
  start();
  finish();
  for (auto& thread : threads) CHECK_FAILS(Io, "cannot sync", thread.get());
  CHECK(rows_in(db.read()) + rows_in(reader.read()) == 0);
  CHECK_FAILS(Io, "a sync failed", db.write());
}

TEST_CASE("threads of several processes read, write and wait for syncs all at once") {
  const Bank bank({.cache_size = Bank::kSmallCache, .shared = true});
  std::array<Database, 2> processes{
      Database(bank.directory.path(), {.cache_size = Bank::kSmallCache, .shared = true}),
      Database(bank.directory.path(), {.cache_size = Bank::kSmallCache, .shared = true})};
  std::atomic<int> writing = 4;
  std::vector<std::future<bool>> threads;
  for (std::size_t n = 0; n < 8; ++n) {
    threads.push_back(std::async(std::launch::async, [&, n] {
      Database& db = processes.at(n % 2);
      bool is_whole = true;
      while (n >= 4 && writing > 0 && is_whole) is_whole = Bank::audit(db.read(), n >= 6) >= 0;
      if (n >= 4) return is_whole;
      Random random(n);
      is_whole = attempt([&] {
        for (int i = 0; i < 100; ++i) Bank::transfer(db, random);
      });
      --writing;
      return is_whole;
    }));
  }
  for (auto& thread : threads) CHECK(thread.get());
  CHECK(bank.db.check().empty());
}

TEST_CASE("a writer that waits is next, however eager the last one is") {
  Bank bank({.sync = Sync::Normal, .shared = true});
  Database other(bank.directory.path(), {.sync = Sync::Normal, .shared = true});
  Database& patient = GENERATE(true, false) ? bank.db : other;
  int overtaken = 0;
  for (int round = 0; round < 20; ++round) {
    Transaction tx = bank.db.write();
    std::atomic<bool> is_waiting = false;
    auto waiter = std::async(std::launch::async, [&] {
      is_waiting = true;
      return patient.write();
    });
    while (!is_waiting) std::this_thread::yield();
    std::this_thread::sleep_for(std::chrono::milliseconds(15));
    tx.rollback();
    overtaken += bank.db.try_write(std::chrono::seconds(0)) ? 1 : 0;
    waiter.get();
  }
  CHECK(overtaken <= 5);  // On a busy machine a thread may not have got as far as waiting.
}
