// Whatever happens to the files, the answer is right or is an error that says where.
#include <fmt/core.h>

#include "rm/schema/ddl.h"
#include "rm/schema/maintenance.h"
#include "test/support/catch.h"
#include "test/support/workload.h"

using namespace quire;
using namespace quire::test;

namespace {

constexpr std::size_t kPage = 4096;

void put_rows(Database& db, int first, int last, std::size_t size) {
  Transaction tx = db.write();
  Table table =
      tx.table_names().empty()
          ? tx.create_table(
                "a", {{"id", Type::Int, PrimaryKey}, {"key", Type::Text}, {"body", Type::Text}})
          : tx.table("a");
  for (int id = first; id < last; ++id) {
    if (const auto old = table.index("id").find(id)) table.erase(old->rid());
    table.insert({id, "k", std::string(size, static_cast<char>('a' + (id % 26)))});
  }
  tx.commit();
}

// One database at three moments.
struct History {
  Files old;
  Files crashed;  // With commits in the log.
  Files closed;
  std::string contents;
  std::string before_last_commit;

  History() {
    SimulatedDisk disk;
    Database db = open_simulated(disk);
    put_rows(db, 0, 60, 200);
    put_rows(db, 60, 61, 6000);
    db.close();
    old = disk.files();
    db = open_simulated(disk);
    for (int commit = 0; commit < 4; ++commit) put_rows(db, 10 * commit, (10 * commit) + 2, 300);
    before_last_commit = contents_of(db);
    put_rows(db, 70, 71, 10);
    contents = contents_of(db);
    crashed = disk.files();
    db.close();
    closed = disk.files();
  }
};

// The contents, or else the error.
std::string answer(const Files& files, std::vector<std::string>* faults = nullptr) {
  SimulatedDisk disk(files);
  try {
    const Database db = open_simulated(disk);
    if (faults != nullptr) *faults = db.check();
    return contents_of(db);
  } catch (const Error& error) {
    if (faults != nullptr && faults->empty()) faults->emplace_back(error.what());
    return error.code() == ErrorCode::Damaged || error.code() == ErrorCode::NewerFormat
               ? error.what()
               : "an error of the wrong kind";
  }
}

std::string place_of(const std::string& name, std::size_t offset) {
  return offset < kPage ? fmt::format("db/{}, header page", name)
                        : fmt::format("db/{}, page {}:", name, (offset / kPage) - 1);
}

Files with_flip(Files files, const std::string& name, std::size_t offset) {
  char& byte = files[name][offset];
  byte = static_cast<char>(byte ^ (1 << (offset % 8)));
  return files;
}

}  // namespace

TEST_CASE_METHOD(
    History, "a flipped byte gives the right answer or names its page, and check always names it") {
  for (const auto& [name, content] : closed) {
    for (std::size_t offset = 0; offset < content.size(); offset += offset % kPage < 96 ? 5 : 397) {
      CAPTURE(name, offset);
      std::vector<std::string> faults;
      const std::string seen = answer(with_flip(closed, name, offset), &faults);
      REQUIRE((seen == contents || contains(seen, place_of(name, offset))));
      REQUIRE(faults.size() == 1);
      REQUIRE(contains(faults[0], place_of(name, offset)));
    }
  }
}

TEST_CASE_METHOD(History, "recovery mends a flipped byte or reports it, and never hides it") {
  for (const auto& [name, content] : crashed) {
    for (std::size_t offset = 0; offset < content.size() && name != "quire.log"; offset += 211) {
      CAPTURE(name, offset);
      const std::string seen = answer(with_flip(crashed, name, offset));
      REQUIRE((seen == contents || contains(seen, place_of(name, offset))));
    }
  }
}

TEST_CASE_METHOD(History, "damage in the middle of the log is not mistaken for its end") {
  const std::string& log = crashed.at("quire.log");
  const std::size_t last_record = log.rfind(log.substr(kPage, 4));
  const std::size_t end = log.find_last_not_of('\0');
  for (std::size_t offset = kPage; offset <= end; offset += 7) {
    CAPTURE(offset);
    const std::string seen = answer(with_flip(crashed, "quire.log", offset));
    // Only in the last record does damage look just like a write that power loss cut short.
    REQUIRE(
        (offset < last_record ? contains(seen, "db/quire.log, page") : seen == before_last_commit));
  }
}

TEST_CASE_METHOD(History, "a truncated, missing, swapped, foreign or stale file is named") {
  const bool after_crash = GENERATE(false, true);
  const Files& good = after_crash ? crashed : closed;
  const History other;
  for (const auto& [name, content] : good) {
    std::vector<Files> spoilt;
    const auto replaced = [&, name = name](const std::string& with) -> Files& {
      spoilt.emplace_back(good)[name] = with;
      return spoilt.back();
    };
    for (const std::size_t size :
         {std::size_t{0}, std::size_t{100}, kPage, content.size() / 2, content.size() - 1})
      replaced(content.substr(0, size));
    replaced("").erase(name);
    replaced(std::string(content.size(), 'x'));
    replaced((after_crash ? other.crashed : other.closed).at(name));
    if (!after_crash) replaced(old.at(name));
    for (const auto& [other_name, other_content] : good) {
      if (other_name != name) replaced(other_content);
    }
    for (std::size_t i = 0; i < spoilt.size(); ++i) {
      const std::string seen = answer(spoilt[i]);
      INFO(name << ", case " << i << ": " << seen.substr(0, 200));
      REQUIRE((seen == contents || contains(seen, name)));
    }
  }
}

TEST_CASE_METHOD(History, "a database of a newer format is refused untouched") {
  for (const char* name : {"quire.log", "4.tbl"}) {
    Files files = crashed;
    files.erase("quire.shared");
    files[name][8] = rbf::kNewestFormat + 1;
    SimulatedDisk disk(files);
    CHECK_FAILS(NewerFormat, name, open_simulated(disk));
    CHECK((disk.files() == files));
  }
}

TEST_CASE_METHOD(History, "check reports every damaged page, and salvage reads all the others") {
  SimulatedDisk disk(
      with_flip(with_flip(with_flip(closed, "4.tbl", (2 * kPage) + 50), "4.tbl", (4 * kPage) + 50),
                "4-1.idx", 2 * kPage));
  CHECK(open_simulated(disk).check().size() == 3);

  Files files = disk.files();
  files.erase("quire.log");
  SimulatedDisk without_log(files);
  rbf::PagerOptions options = tiny_options();
  options.salvage = true;
  const auto pager = rm::open_database(without_log.mount(), options);
  std::vector<std::string> skipped;
  rm::Session session(*pager, rm::Session::Mode::Read, {}, {},
                      [&](std::string_view notice) { skipped.emplace_back(notice); });
  std::size_t rows = 0;
  for (rbf::HeapScan scan = session.table("a")->scan(); scan.next();) ++rows;
  CHECK(skipped.size() == 2);
  CHECK(rows >= 62 - (2 * 19));  // A page holds at most 19 of these rows.
  CHECK((without_log.files() == files));
}

TEST_CASE_METHOD(History,
                 "check finds an index that disagrees with its table, and vacuum mends it") {
  SimulatedDisk disk(closed);
  const auto pager = rm::open_database(disk.mount(), tiny_options());
  rm::Session session(*pager, rm::Session::Mode::Write);
  session.table("a")->heap().erase({.page = PageId{2}, .slot = SlotId{5}});
  CHECK_HAS(rm::check(session).at(0), "do not match the 61 rows");
  rm::vacuum(session, "a");
  CHECK(rm::check(session).empty());
}

TEST_CASE_METHOD(History, "a backup that power loss interrupts is refused or whole") {
  SimulatedDisk source(crashed);
  const auto pager = rm::open_database(source.mount(), tiny_options());
  rm::Session session(*pager, rm::Session::Mode::Read);
  SimulatedDisk target;
  Random random(1);
  target.hook = [&](Call, const std::string&) {
    for (int cut = 0; cut < 10; ++cut) {
      const Files files = target.after_power_cut(random);
      const std::string seen = answer(files);
      CHECK((files.empty() || seen == contents ||
             (!files.contains("quire.log") && contains(seen, "db/"))));
    }
    return SimulatedDisk::kProceed;
  };
  rm::back_up(session, target.mount());
  target.hook = nullptr;
  CHECK(answer(target.after_power_cut(random)) == contents);
  CHECK_FAILS(Exists, "not empty", rm::back_up(session, target.mount()));
}

TEST_CASE("an old copy of a file is noticed even if the file has not changed since a crash") {
  SimulatedDisk disk;
  Database db = open_simulated(disk);
  put_rows(db, 0, 10, 10);
  db.checkpoint();
  const Files old = disk.files();
  put_rows(db, 10, 20, 10);
  db.checkpoint();
  SimulatedDisk crashed(disk.files());
  open_simulated(crashed).close();
  Files files = crashed.files();
  for (const char* name : {"4.tbl", "4-1.idx"}) files[name] = old.at(name);
  CHECK_HAS(answer(files), "4.tbl, header page: it is an old copy");
}
