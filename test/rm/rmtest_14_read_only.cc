// What a read-only opener shows, checks and backs up, and that it changes nothing.
#include <sys/stat.h>

#include <cerrno>
#include <filesystem>

#include "api/state.h"
#include "ix/btree.h"
#include "rm/schema/maintenance.h"
#include "test/rm/sharing.h"
#include "test/support/catch.h"

using namespace quire;
using namespace quire::test;

namespace {

// The disk as a writer leaves it that dies after appending a commit, and before syncing it.
struct Unsynced {
  Unsynced() {
    Database db = open_simulated(disk);
    create_table(db);
    db.checkpoint();
    disk.hook = [is_dead = false](Call call, const std::string& /*name*/) mutable {
      if (is_dead) return EIO;
      is_dead = call == Call::Sync;
      return is_dead ? SimulatedDisk::kPretend : SimulatedDisk::kProceed;
    };
    run(db, "update t set n = 1 where id = 0");
    attempt([&] { db.close(); });
    disk.hook = nullptr;
  }

  std::set<int> sums_after_power_cuts() const {
    Random random(1);
    std::set<int> sums;
    for (int cut = 0; cut < 20; ++cut) {
      SimulatedDisk later(disk.after_power_cut(random));
      sums.insert(sum_in(open_simulated(later).read()));
    }
    return sums;
  }

  SimulatedDisk disk;
};

Database open_read_only(SimulatedDisk& disk) {
  return open_simulated(disk, options_for(As::Reader));
}

Files without_shared_header(Files files) {
  files.erase(rbf::SharedHeader::kName);
  return files;
}

// The files that the course interfaces make outside any table, one of each kind.
struct CourseFiles {
  static rbf::PagerOptions course_options() {
    rbf::PagerOptions options = options_for(As::Course);
    options.caller_handles_files = true;
    return options;
  }

  CourseFiles() {
    rbf::Transaction tx(*pager, rbf::Transaction::Mode::Write);
    rbf::FileAccess& records = tx.create("records", rbf::HeapFile::kFormat);
    rbf::HeapFile::format(records);
    ix::BTree(tx.create("tree", ix::BTree::kFormat)).insert(bytes_of("key"), Rid());
    rbf::PageGuard page;
    copy_bytes(tx.create("raw", rbf::kRawFormat).append(page).data(), bytes_of("the caller's"));
    page = {};
    tx.commit();
  }

  Files closed() {
    pager.reset();
    return disk.files();
  }
  static std::vector<std::string> names_in_backup(const Database& db) {
    const TempDirectory copy;
    db.backup(copy.path());
    std::vector<std::string> names = list_directory(copy.path());
    CHECK(Database(copy.path(), {.read_only = true}).check().empty());
    CHECK_HAS(read_file(copy / "raw"), "the caller's");
    return names;
  }

  SimulatedDisk disk;
  std::unique_ptr<rbf::Pager> pager = std::make_unique<rbf::Pager>(disk.mount(), course_options());
};

}  // namespace

TEST_CASE_METHOD(Unsynced, "no power cut takes back a commit that a read-only opener has shown") {
  REQUIRE(sums_after_power_cuts() == std::set{0, 1});
  const Database db = open_simulated(disk, options_for(GENERATE(As::Reader, As::Salvager)));
  CHECK(sum_in(db.read()) == 1);
  CHECK(sums_after_power_cuts() == std::set{1});
}

TEST_CASE_METHOD(Unsynced,
                 "nor one that a reader has shown beside a writer that is yet to recover") {
  std::set<int> sums;
  bool has_read = false;
  disk.before = [&](Call call, const std::string& name) {
    if (call != Call::Write || name != rbf::Log::kName || std::exchange(has_read, true)) return;
    CHECK(sum_in(open_read_only(disk).read()) == 1);
    sums = sums_after_power_cuts();
  };
  open_simulated(disk);
  CHECK(sums == std::set{1});
}

TEST_CASE_METHOD(Unsynced,
                 "a reader opens media that offer no sync, but not where the sync fails") {
  const int answer = GENERATE(EINVAL, EROFS, EIO);
  disk.hook = [&](Call call, const std::string& /*name*/) {
    return call == Call::Sync ? answer : 0;
  };
  CHECK(complaint(ErrorCode::Io, "cannot sync", [&] { open_read_only(disk); }) ==
        (answer == EIO ? "" : "did not fail"));
  CHECK(sum_in(open_simulated(disk, options_for(As::Salvager)).read()) == 1);
}

TEST_CASE("reading, checking and backing up change no file, whatever a crash has left") {
  SimulatedDisk disk;
  Database db = open_simulated(disk);
  Workload workload(3);
  std::vector<Files> crashes;
  int syncs = 0;
  disk.before = [&](Call call, const std::string& /*name*/) {
    if ((call == Call::Sync || call == Call::Rename) && syncs++ % 3 == 0)
      crashes.push_back(without_shared_header(disk.files()));
  };
  for (int step = 0; step < 12; ++step) workload.step(db);
  disk.before = nullptr;
  db.close();
  crashes.push_back(disk.files());
  REQUIRE(crashes.size() > 10);
  for (const Files& files : crashes) {
    const TempDirectory original;
    const TempDirectory copy;
    for (const auto& [name, content] : files) write_file(original / name, content);
    Database reader(original.path(), {.read_only = true});
    const std::string contents = contents_of(reader);
    CHECK(workload.allows(contents, 0));
    CHECK(reader.check().empty());
    reader.backup(copy.path());
    reader.close();
    CHECK((read_directory(original.path()) == files));

    const Files backed_up = read_directory(copy.path());
    reader = Database(copy.path(), {.read_only = true});
    CHECK((contents_of(reader) == contents));
    CHECK(reader.check().empty());
    reader.close();
    CHECK((read_directory(copy.path()) == backed_up));
  }
}

TEST_CASE("a read-only opener leaves a missing or empty directory as it is") {
  const TempDirectory directory;
  CHECK_FAILS(NotFound, "db", Database(directory / "db", {.read_only = true}));
  CHECK_FAILS(NotFound, "no database", Database(directory.path(), {.read_only = true}));
  CHECK(list_directory(directory.path()).empty());
}

TEST_CASE_METHOD(CourseFiles, "a backup has the files outside the catalog, with or without one") {
  SimulatedDisk later(GENERATE(true, false) ? closed() : disk.files());
  CHECK(names_in_backup(open_read_only(later)) ==
        std::vector<std::string>{"quire.log", "raw", "records", "tree"});
  CHECK(names_in_backup(open_simulated(later)) ==
        std::vector<std::string>{"Columns", "Indexes", "Tables", "quire.log", "raw", "records",
                                 "tree"});
}

TEST_CASE_METHOD(CourseFiles,
                 "damage to a file outside the catalog is reported, and not backed up") {
  const Files whole = closed();
  for (const std::string name : {"records", "tree", "raw"}) {
    // The signature, the removable flag, the page count, the padding, a page, and the file's end.
    for (const std::size_t offset : {0U, 13U, 40U, 1000U, 5000U, 8191U}) {
      if (name == "raw" && offset == 5000) continue;  // A raw page has no checksum.
      CAPTURE(name, offset);
      Files files = whole;
      offset == 8191 ? files[name].resize(offset) : void(files[name][offset] ^= 1);
      SimulatedDisk damaged(files);
      const Database db = open_read_only(damaged);
      const std::vector<std::string> faults = db.check();
      REQUIRE(faults.size() == 1);
      CHECK_HAS(faults[0], name);
      if (offset == 1000) continue;  // A backup writes the padding anew.
      const TempDirectory copy;
      CHECK_FAILS(Damaged, name, db.backup(copy.path()));
      CHECK(list_directory(copy.path()).empty());
    }
  }
}

TEST_CASE_METHOD(CourseFiles,
                 "the log decides which files exist, where a crash came before a rename") {
  Files files;
  bool has_committed = false;
  disk.before = [&](Call call, const std::string& name) {
    if (has_committed && call == Call::Rename && files.empty()) files = disk.files();
    has_committed = has_committed || (call == Call::Sync && name == rbf::Log::kName);
  };
  rbf::Transaction tx(*pager, rbf::Transaction::Mode::Write);
  tx.drop(tx.find("records"));
  tx.create("new", rbf::kRawFormat);
  tx.commit();
  disk.before = nullptr;
  REQUIRE((files.contains("records") && !files.contains("new")));
  SimulatedDisk later(files);
  const Database db = open_read_only(later);
  CHECK(db.check().empty());
  CHECK(names_in_backup(db) == std::vector<std::string>{"new", "quire.log", "raw", "tree"});
}

TEST_CASE_METHOD(CourseFiles, "whatever else is in the directory is neither checked nor copied") {
  const TempDirectory directory;
  for (const auto& [name, content] : closed()) write_file(directory / name, content);
  Database db(directory.path());
  write_file(directory / "essay", std::string(5000, 'e'));
  write_file(directory / "empty", "");
  write_file(directory / "Tables.old", read_file(directory / "Tables").substr(0, 100));
  std::filesystem::create_directory(directory / "folder");
  std::filesystem::create_symlink("loop", directory / "loop");
  REQUIRE(::mkfifo((directory / "pipe").c_str(), 0600) == 0);
  CHECK(db.check().empty());
  CHECK(names_in_backup(db).size() == 7);
}

TEST_CASE_METHOD(CourseFiles, "a snapshot's check passes over the files of later commits") {
  SimulatedDisk later(closed());
  rbf::PagerOptions options = options_for(As::Sole);
  options.caller_handles_files = true;
  const auto writer = rm::open_database(later.mount(), options);
  const auto reader = rm::open_database(later.mount(), options_for(As::Reader));
  rm::Session snapshot(GENERATE(true, false) ? *writer : *reader, rm::Session::Mode::Read);
  rbf::Transaction tx(*writer, rbf::Transaction::Mode::Write);
  rbf::HeapFile::format(tx.create("later", rbf::HeapFile::kFormat));
  tx.commit();
  CHECK(rm::check(snapshot).empty());
}
