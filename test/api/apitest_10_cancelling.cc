// A statement that is cancelled, at whatever point, changes nothing and leaves its transaction
// usable.
#include <atomic>
#include <future>
#include <sstream>

#include "quire/transfer.h"
#include "test/api/application.h"
#include "test/support/catch.h"

using namespace quire;
using namespace quire::test;
using namespace std::chrono_literals;

namespace {

constexpr const char* kEndless =
    "with recursive n(i) as (select 1 union all select i from n) select count(*) from n";

std::string dump_of(const Snapshot& snapshot) {
  std::ostringstream out;
  dump(snapshot, out);
  return out.str();
}

}  // namespace

TEST_CASE_METHOD(Tracker, "another thread cancels a statement") {
  std::atomic<bool> has_started = false;
  std::atomic<bool> stop = false;
  tx.cancel_if([&] {
    has_started = true;
    has_started.notify_one();
    return stop.load();
  });
  const std::future<void> other = std::async(std::launch::async, [&] {
    has_started.wait(false);
    stop = true;
  });
  CHECK_FAILS(Cancelled, "cancelled", ask(kEndless));
  other.wait();
  stop = false;
  CHECK(ask("select count(*) from users") == "2");
}

TEST_CASE_METHOD(Tracker, "a deadline holds until it is replaced, and never stops a commit") {
  tx.cancel_at(std::chrono::steady_clock::now() + 5ms);
  CHECK_FAILS(Cancelled, "deadline", ask(kEndless));
  CHECK_FAILS(Cancelled, "deadline", tx.execute("delete from tickets"));
  tx.cancel_at({});
  CHECK(tx.execute("delete from tickets where id = 1") == 1);
  tx.cancel_if([] { return true; });
  tx.commit();

  // The next transaction of this thread is the same one, recycled.
  tx = db.write();
  CHECK(ask("select count(*) from tickets") == "2");
}

TEST_CASE_METHOD(Tracker, "a callback cannot use its own transaction") {
  tx.cancel_if([&] { return tx.has_table("users"); });
  CHECK_FAILS(Misuse, "", ask("select * from users"));
  tx.cancel_if({});
  CHECK(ask("select count(*) from users") == "2");
}

TEST_CASE("a wait for the write lock can be cancelled") {
  Database db = Database::in_memory();
  const Transaction holder = db.write();
  int calls = 0;
  CHECK_FAILS(Cancelled, "cancelled", std::async(std::launch::async, [&] {
                                        db.try_write(1h, [&] { return ++calls == 3; });
                                      }).get());
}

TEST_CASE_METHOD(Tracker, "work that is cancelled at any check leaves all as it was") {
  const TempDirectory directory;
  tx.execute(
      "insert into tickets select i, 't' || i, 1 + i % 2, i % 10 "
      "from generate_series(4, 3000) as s(i)");
  export_table(tx, "tickets", directory / "t.csv");
  const auto script = [&](const char* text) { return [this, text] { tx.execute_script(text); }; };
  const auto statement = [&](const char* text) { return [this, text] { tx.execute(text); }; };
  const std::vector<std::function<void()>> works{
      statement("update tickets set id = id + 1, title = title || 'x'"),
      statement("create unique index on tickets (title desc)"),
      statement("create table pairs as select a.id, rank() over (order by b.title) as place "
                "from tickets a join tickets b on a.id = b.id + 1"),
      statement("alter table tickets alter column points type bigint"),
      script("delete from pairs where id % 2 = 0; insert into pairs select * from pairs"),
      [&] { tx.table("tickets").create_index("", {"points", "title"}); },
      [&] { tx.table("tickets").vacuum(); },
      [&] { load_table(tx, "copy", directory / "t.csv"); }};

  for (const std::function<void()>& work : works) {
    const std::string before = dump_of(tx);
    int cancellations = 0;
    for (int allowed = 0;; allowed += 1 + allowed / 2, ++cancellations) {
      tx.cancel_if([checks = 0, allowed]() mutable { return checks++ == allowed; });
      const std::string outcome = complaint(ErrorCode::Cancelled, "cancelled", work);
      tx.cancel_if({});
      if (!outcome.empty()) {
        CHECK_HAS(outcome, "did not fail");
        break;
      }
      REQUIRE(dump_of(tx) == before);
    }
    CHECK(cancellations > 1);
  }
  tx.commit();
  CHECK(db.check().empty());
}
