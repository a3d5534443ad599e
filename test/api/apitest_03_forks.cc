// Host programs that fork, become daemons, and exit.
#include <fmt/core.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <thread>

#include "quire.h"
#include "test/support/catch.h"
#include "test/support/child.h"
#include "test/support/statements.h"

using namespace quire;
using namespace quire::test;

namespace {

void add_rows(Database& db, int count) {
  Transaction tx = db.write();
  tx.execute("create table if not exists t (text text)");
  for (int i = 0; i < count; ++i) tx.table("t").insert({std::string(200, 'x')});
  tx.commit();
}

struct Host {
  TempDirectory directory;
  std::string path = directory / "db";
  Channel channel;

  Database open_with_ten_rows() const {
    Database db(path, {.cache_size = 0, .sync = Sync::Normal});
    add_rows(db, 10);
    return db;
  }

  int rows_after_reopening() const {
    const Database db(path);
    return db.check().empty() ? rows_in(db.read()) : -1;
  }
  // For a process that nobody can wait for.
  [[noreturn]] void report(const std::function<std::string()>& body) const {
    try {
      channel.send(body());
    } catch (const std::exception& error) {
      channel.send(error.what());
    }
    ::_exit(0);
  }
};

}  // namespace

TEST_CASE_METHOD(Host, "a child that only exits changes nothing") {
  std::optional<Database> db = open_with_ten_rows();
  std::optional<Transaction> tx = db->write();
  tx->execute("create table more (text text)");
  for (int i = 0; i < 1990; ++i) tx->table("t").insert({std::string(200, 'x')});
  Child child([&] {
    channel.receive();
    tx.reset();
    db.reset();
    return "ended";
  });
  const bool parent_is_done = GENERATE(true, false);
  if (parent_is_done) {
    tx->commit();
    db->close();
  }
  const Files before = read_directory(path);
  channel.send("go");
  CHECK(child.result() == "ended");
  CHECK((read_directory(path) == before));
  if (!parent_is_done) {
    CHECK_FAILS(InUse, "in use", Database{path});
    tx->commit();
    db->close();
  }
  CHECK(rows_after_reopening() == 2000);
}

TEST_CASE_METHOD(Host,
                 "a child whose parent goes on is told to open its own, and can once it is free") {
  Database db = open_with_ten_rows();
  std::optional<Snapshot> snapshot = db.read();
  const TableView table = snapshot->table("t");
  const Channel back;
  const bool parent_writes = GENERATE(true, false);
  Child child([&] {
    channel.receive();
    for (const std::function<void()>& use : std::vector<std::function<void()>>{
             [&] { db.write(); }, [&] { db.read(); }, [&] { db.check(); }, [&] { table.scan(); }})
      back.send(complaint(ErrorCode::Misuse, "must open its own", use));
    channel.receive();
    Database own(path);
    add_rows(own, 100);
    return std::to_string(rows_in(own.read()));
  });
  if (parent_writes) add_rows(db, 5);
  channel.send("try");
  for (int use = 0; use < 4; ++use) CHECK(back.receive() == "");
  if (!parent_writes) add_rows(db, 5);
  snapshot.reset();
  db.close();
  channel.send("closed");
  CHECK(child.result() == "115");
}

TEST_CASE_METHOD(Host, "closing frees the database, whatever children live") {
  Database db = open_with_ten_rows();
  const Child idle([&] { return channel.receive(); });
  db.close();
  CHECK(rows_after_reopening() == 10);
}

TEST_CASE_METHOD(Host, "a daemon carries on with its database, its lock and its open transaction") {
  const int forks = GENERATE(1, 2);
  const std::string result = in_child([&]() -> std::string {
    Database db = open_with_ten_rows();
    std::optional<Snapshot> ended_first = db.read();
    Transaction tx = db.write();
    tx.table("t").insert({"before"});
    for (int i = 0; i < forks; ++i) {
      if (::daemon(0, 1) != 0) return "no daemon";
    }
    report([&] {
      const std::string locked =
          complaint(ErrorCode::InUse, "in use", [&] { const Database other(path); });
      ended_first.reset();
      tx.table("t").insert({"after"});
      tx.commit();
      add_rows(db, 1000);
      db.close();
      return locked;
    });
  });
  CHECK(result == "exit 0");
  CHECK(channel.receive() == "");
  CHECK(rows_after_reopening() == 1012);
}

TEST_CASE_METHOD(Host, "a child carries on with the database of a parent that returns from main") {
  const std::string result = in_child([&] {
    Database db = open_with_ten_rows();
    if (::fork() != 0) return "parent";
    report([&] {
      add_rows(db, 1000);
      db.close();
      return "done";
    });
  });
  CHECK(result == "parent");
  CHECK(channel.receive() == "done");
  CHECK(rows_after_reopening() == 1010);
}

TEST_CASE_METHOD(Host, "of two children, only one inherits") {
  in_child([&] {
    Database db = open_with_ten_rows();
    for (int i = 0; i < 2; ++i) {
      if (::fork() == 0)
        report(
            [&] { return complaint(ErrorCode::Misuse, "open its own", [&] { add_rows(db, 1); }); });
    }
    ::_exit(0);
    return "";
  });
  CHECK(channel.receive() + channel.receive() == "did not fail");
}

TEST_CASE_METHOD(Host,
                 "children go on reading a read-only database, each holding the watermark itself") {
  open_with_ten_rows();
  Database db(path, {.read_only = true});
  std::optional<Snapshot> snapshot = db.read();
  const Channel back;
  Child early([&] {
    back.send(std::to_string(rows_in(*snapshot)));
    channel.receive();
    return fmt::format("{} then, {} now", rows_in(*snapshot), rows_in(db.read()));
  });
  const Channel to_late;
  Child late([&] {
    to_late.receive();
    return complaint(ErrorCode::Misuse, "open its own", [&] { rows_in(*snapshot); }) +
           std::to_string(rows_in(db.read()));
  });
  CHECK(back.receive() == "10");
  snapshot.reset();
  db.close();
  open_with_ten_rows();
  channel.send("go");
  CHECK(early.result() == "10 then, 20 now");
  to_late.send("go");
  CHECK(late.result() == "20");
}

TEST_CASE_METHOD(Host, "children of a shared database each write as processes of their own") {
  Database db(path, {.sync = Sync::Normal, .shared = true});
  add_rows(db, 10);
  const Snapshot snapshot = db.read();
  const auto work = [&] {
    for (int i = 0; i < 50; ++i) add_rows(db, 1);
    return complaint(ErrorCode::Misuse, "open its own", [&] { rows_in(snapshot); });
  };
  Child first(work);
  Child second(work);
  add_rows(db, 5);
  CHECK(first.result() + second.result() == "");
  CHECK(rows_in(snapshot) == 10);
  CHECK(rows_in(db.read()) == 115);
}

TEST_CASE_METHOD(Host,
                 "a writer that dies with the write lock loses it, whatever children it has left") {
  Database db(path, {.shared = true});
  add_rows(db, 10);
  in_child([&]() -> std::string {
    Database own(path, {.shared = true});
    Transaction tx = own.write();
    tx.table("t").insert({"never"});
    if (::fork() == 0) channel.receive();
    ::_exit(0);
  });
  CHECK(db.try_write(std::chrono::seconds(30)).has_value());
  CHECK(rows_in(db.read()) == 10);
  channel.send("end");
}

TEST_CASE_METHOD(Host, "readers follow a daemon, also those that came before it took over") {
  const Channel back;
  in_child([&]() -> std::string {
    Database db = open_with_ten_rows();
    if (::daemon(0, 1) != 0) return "no daemon";
    report([&] {
      back.receive();
      add_rows(db, 1000);
      db.checkpoint();
      return "done";
    });
  });
  const Database reader(path, {.cache_size = 0, .read_only = true});
  const Snapshot before = reader.read();
  back.send("go");
  CHECK(channel.receive() == "done");
  CHECK(rows_in(before) == 10);
  CHECK(rows_in(reader.read()) == 1010);
}

// Before any test that starts a thread: after one, an emulator's own would count as a second.
TEST_CASE_METHOD(Host, "a static Database is closed at exit") {
  const std::string result = in_child([&]() -> std::string {
    static std::optional<Database> db;
    add_rows(db.emplace(path), 10);
    std::exit(0);
  });
  CHECK(result == "exit 0");
#ifdef QUIRE_THREAD_SANITIZED
  skip_test("ThreadSanitizer has a thread of its own, so the database rightly stays open");
#else
  CHECK(read_file(path + "/quire.log").size() < 8192);
#endif
  CHECK(rows_after_reopening() == 10);
}

TEST_CASE_METHOD(Host,
                 "a child of a busy process can exit, whatever locks the other threads held") {
  std::optional<Database> db = open_with_ten_rows();
  add_rows(*db, 2000);
  std::optional<Snapshot> snapshot = db->read();
  std::atomic<bool> done = false;
  std::thread busy([&] {
    while (!done) rows_in(db->read());
  });
  int stuck = 0;
  for (int i = 0; i < 50; ++i) {
    const pid_t child = ::fork();
    if (child == 0) {
      ::alarm(10);
      snapshot.reset();
      db.reset();
      ::_exit(0);
    }
    int status = 0;
    ::waitpid(child, &status, 0);
    stuck += status == 0 ? 0 : 1;
  }
  done = true;
  busy.join();
  CHECK(stuck == 0);
}

TEST_CASE_METHOD(Host, "exit while another thread works on a static Database costs no commit") {
  in_child([&]() -> std::string {
    static std::atomic<int> commits = 0;
    static const Channel* const back = &channel;
    // Registered first, so it runs after the destructor. It waits for the thread to go on.
    std::atexit([] {
      for (const int until = commits + 20; commits < until;) std::this_thread::yield();
      back->send(std::to_string(commits));
      ::_exit(0);
    });
    static Database db = open_with_ten_rows();
    std::thread([] {
      for (;; ++commits) add_rows(db, 1);
    }).detach();
    while (commits < 5) std::this_thread::yield();
    std::exit(0);
  });
  const int acknowledged = std::stoi(channel.receive());
  CHECK(rows_after_reopening() >= 10 + acknowledged);
}
