// A wait for a busy database ends when it should, and its error names who was in the way.
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <atomic>
#include <future>
#include <thread>

#include "api/state.h"
#include "test/rm/sharing.h"
#include "test/support/catch.h"
#include "test/support/child.h"

using namespace quire;
using namespace quire::test;
using namespace std::chrono_literals;

namespace {

struct Busy {
  Busy() {
    Database db(directory.path());
    create_table(db, 1);
  }

  std::unique_ptr<rbf::Pager> open_pager(As role) const {
    return rm::open_database(os::open_directory(directory.path(), false), options_for(role));
  }
  Database open(As role) const { return detail::Access::make_database(open_pager(role)); }

  // Starts a process that keeps what `take` returns, and gives the words that should name it.
  template <class Take>
  std::string start_holder(const Take& take) {
    holder.emplace([&] {
      ::prctl(PR_SET_NAME, "the\tholder");
      [[maybe_unused]] const auto held = take();
      from_holder.send(std::to_string(::getpid()));
      return to_holder.receive();
    });
    return fmt::format("; process {} (the?holder) holds it", from_holder.receive());
  }

  TempDirectory directory;
  Channel to_holder;
  Channel from_holder;
  std::optional<Child> holder;
};

}  // namespace

TEST_CASE_METHOD(Busy, "an open that is refused names the process in the way") {
  const auto [first, second] = GENERATE(table<As, As>({{As::Sole, As::Sharing},
                                                       {As::Sharing, As::Sole},
                                                       {As::Sharing, As::Salvager},
                                                       {As::Salvager, As::Sharing},
                                                       {As::Course, As::Reader},
                                                       {As::Reader, As::Course}}));
  const As held_as = first;
  const As wanted_as = second;
  const std::string name = start_holder([&] { return open(held_as); });
  CHECK_FAILS(InUse, name, open(wanted_as));
  holder.reset();
  const Database own = open(held_as);
  CHECK_FAILS(InUse, "this process", open(wanted_as));
}

TEST_CASE_METHOD(Busy, "a program that has locked the directory is named, and no bystander") {
  const int kind = GENERATE(LOCK_SH, LOCK_EX);
  const std::string name = start_holder([&] {
    os::Descriptor folder([&] { return ::open(directory.path().c_str(), O_RDONLY); });
    ::flock(folder.number(), kind);
    return folder;
  });
  const auto bystander = kind == LOCK_SH ? std::optional(open(As::Reader)) : std::nullopt;
  CHECK_FAILS(InUse, name, open(As::Sharing));
  if (kind == LOCK_SH) CHECK_FAILS(InUse, "shared lock (flock)", open(As::Sole));
}

TEST_CASE_METHOD(Busy, "a writer that runs out of time names the process that has the write lock") {
  const Database bystander = open(As::Sharing);
  const std::string name = start_holder([&] { return open(As::Sharing).write(); });
  const auto pager = open_pager(As::Sharing);
  const auto begin = [&] {
    const rbf::Transaction tx(*pager, rbf::Transaction::Mode::Write, rbf::Deadline::no_wait());
  };
  CHECK_FAILS(InUse, name, begin());
  holder.reset();
  const rbf::Transaction own(*pager, rbf::Transaction::Mode::Write);
  CHECK_FAILS(InUse, "this process", begin());
}

TEST_CASE_METHOD(Busy, "try_write gives up behind a process that has stopped while opening") {
  Database db = open(As::Sharing);
  // The next writer must recover, and for that it must take the open lock.
  start_holder([&] { return open(As::Sharing).write(); });
  holder.reset();
  const auto opener = os::open_directory(directory.path(), false);
  constexpr std::uint64_t kOpenLock = os::FileSystem::kFirstPrivateLock;
  opener->set_presence_lock(kOpenLock, true);
  CHECK_FALSE(db.try_write(GENERATE(0ms, 20ms)));
  opener->set_presence_lock(kOpenLock, false);
  CHECK(db.try_write(0ms));
}

TEST_CASE("try_write gives up behind another thread's sync, when another process is next") {
  std::atomic<bool> is_syncing = false;
  std::atomic<bool> may_sync = false;
  SimulatedDisk disk;
  Database db = open_simulated(disk, options_for(As::Sharing));
  Database other = open_simulated(disk, options_for(As::Sharing));
  create_table(db, 1);
  disk.before = [&](Call call, const std::string& /*name*/) {
    if (call != Call::Sync || is_syncing.exchange(true)) return;
    may_sync.wait(false);
  };
  auto committer = std::async(std::launch::async, [&] { run(db, "update t set n = 1"); });
  while (!is_syncing) std::this_thread::yield();
  auto next = std::async(std::launch::async, [&] { run(other, "update t set n = n + 1"); });
  std::this_thread::sleep_for(100ms);
  std::optional<Transaction> tx = db.try_write(5ms);  // The sync stands still until this returns.
  may_sync = true;
  may_sync.notify_all();
  // On a busy machine the other may not be waiting yet, and then this one rightly goes first.
  if (tx) skip_test("the other writer came too late");
  tx.reset();
  committer.get();
  next.get();
  CHECK(sum_in(db.read()) == 2);
}

TEST_CASE_METHOD(Busy,
                 "a thread that waits for itself on a second Database is told so among others") {
  Database first = open(As::Sharing);
  Database second = open(As::Sharing);
  Transaction tx = first.write();
  // The other thread is either idle, or waits ahead of this one.
  const bool other_writes = GENERATE(true, false);
  std::promise<void> done;
  auto other = std::async(std::launch::async, [&, finished = done.get_future()] {
    if (other_writes) run(second, "update t set n = n + 1");
    finished.wait();
  });
  std::this_thread::sleep_for(50ms);
  CHECK_FAILS(Misuse, "already has a write transaction", second.write());
  tx.execute("update t set n = n + 1");
  tx.commit();
  done.set_value();
  other.get();
  CHECK(sum_in(second.write()) == (other_writes ? 2 : 1));
}

TEST_CASE_METHOD(Busy,
                 "a thread waits on a second Database for a transaction that it has handed on") {
  Database first = open(As::Sharing);
  Database second = open(As::Sharing);
  auto worker = std::async(std::launch::async, [tx = first.write()]() mutable {
    tx.execute("update t set n = 1");
    std::this_thread::sleep_for(rbf::Deadline::kHandOver + 200ms);
    tx.commit();
  });
  CHECK(sum_in(second.write()) == 1);
  worker.get();
}
