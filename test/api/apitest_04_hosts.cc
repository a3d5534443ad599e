// What else a host program does to its process: descriptors, limits, permissions and signals.
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

#include <csignal>

#include "quire.h"
#include "test/support/catch.h"
#include "test/support/child.h"
#include "test/support/shell.h"

using namespace quire;
using namespace quire::test;

namespace {

struct Host {
  TempDirectory directory;
  std::string path = directory / "db";

  static void add_tables(Database& db, int first, int end) {
    Transaction tx = db.write();
    for (int i = first; i < end; ++i) {
      tx.execute(fmt::format("create table t{} (id int primary key)", i));
      tx.execute(fmt::format("insert into t{} values (?)", i), {i});
    }
    tx.commit();
  }
  static std::string faults_of(const Database& db) {
    return fmt::format("{} faults", db.check().size());
  }
};

std::string access_to(const std::string& path) {
  struct stat status{};
  ::stat(path.c_str(), &status);
  return fmt::format("{:o} {}:{}", status.st_mode & ACCESSPERMS, status.st_uid, status.st_gid);
}

void limit_descriptors(rlim_t count) {
  const rlimit limit{.rlim_cur = count, .rlim_max = count};
  ::setrlimit(RLIMIT_NOFILE, &limit);
}

}  // namespace

TEST_CASE_METHOD(Host, "closed standard streams stay closed, so printing to them harms nothing") {
  const std::string result = in_child([&] {
    for (const int stream : {0, 1, 2}) ::close(stream);
    Database db(path, {.cache_size = 0});
    add_tables(db, 0, 20);
    int open_streams = 0;
    for (const int stream : {0, 1, 2}) open_streams += ::fcntl(stream, F_GETFD) >= 0 ? 1 : 0;
    return std::to_string(open_streams);
  });
  CHECK(result == "0");
  CHECK(faults_of(Database(path)) == "0 faults");
}

TEST_CASE_METHOD(Host, "a database makes do with few descriptors, and leaves the host some") {
  const std::string result = in_child([&] {
    limit_descriptors(64);
    Database db(path, {.sync = Sync::Normal});
    add_tables(db, 0, 40);
    int taken = 0;
    while (::open("/", O_RDONLY) >= 0) ++taken;
    add_tables(db, 40, 50);
    return taken < 32 ? "the host was crowded out" : faults_of(db);
  });
  CHECK(result == "0 faults");
}

TEST_CASE_METHOD(Host, "a file that may not be opened is an error, and not damage") {
  ::chmod(directory.path().c_str(), 0777);
  CHECK_HAS(in_child([&] {
              give_up_root();
              Database db(path);
              add_tables(db, 0, 1);
              db.close();
              ::chmod((path + "/4.tbl").c_str(), 0400);
              return faults_of(Database(path));
            }),
            "4.tbl: Permission denied; to read without writing, open it read-only");
}

TEST_CASE_METHOD(Host, "new files and backups are as private as the database, and have its owner") {
  Database db(path);
  add_tables(db, 0, 1);
  const bool is_root = ::geteuid() == 0;
  const uid_t user = is_root ? 4321 : ::geteuid();
  const gid_t group = is_root ? 8765 : ::getegid();
  std::vector<std::string> names = list_directory(path);
  names.emplace_back(".");
  for (const std::string& name : names) {
    ::chmod((path + '/' + name).c_str(), name == "." ? 0750 : 0640);
    REQUIRE(::chown((path + '/' + name).c_str(), user, group) == 0);
  }
  add_tables(db, 1, 2);
  Transaction tx = db.write();
  tx.table("t0").vacuum();
  tx.commit();
  db.backup(directory / "copy/");
  db.close();
  REQUIRE(run_quire({path, "create database inner"}).status == 0);
  for (const std::string& folder : {path, directory / "copy", path + "/inner"}) {
    CHECK(access_to(folder) == fmt::format("750 {}:{}", user, group));
    for (const std::string& name : list_directory(folder)) {
      CAPTURE(folder, name);
      if (name != "inner")
        CHECK(access_to(folder + '/' + name) == fmt::format("640 {}:{}", user, group));
    }
  }
}

TEST_CASE_METHOD(Host, "a change of directory and a storm of signals go unnoticed") {
  const std::string result = in_child([&]() -> std::string {
    struct sigaction action{};
    action.sa_handler = [](int /*signal*/) {};  // With no SA_RESTART.
    ::sigaction(SIGPROF, &action, nullptr);
    const itimerval often{.it_interval = {0, 100}, .it_value = {0, 100}};
    ::setitimer(ITIMER_PROF, &often, nullptr);
    if (::chdir(directory.path().c_str()) != 0) return "no chdir";
    Database db("db", {.cache_size = 0});
    if (::chdir("/") != 0) return "no chdir";
    add_tables(db, 0, 80);
    db.close();
    return faults_of(Database(path));
  });
  CHECK(result == "0 faults");
}

TEST_CASE_METHOD(Host, "with no /proc, a thread still does not wait for its own write lock") {
  const std::string result = in_child([&]() -> std::string {
    if (!mount_small_disk("/proc", 4096)) return "may not mount";
    Database first(path, {.shared = true});
    Database second(path, {.shared = true});
    const Transaction tx = first.write();
    return complaint(ErrorCode::Misuse, "already has a write transaction", [&] { second.write(); });
  });
  if (result == "may not mount") {
    skip_test("this user may not mount over /proc");
  } else {
    CHECK(result == "");
  }
}
