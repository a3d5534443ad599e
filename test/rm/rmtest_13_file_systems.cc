// Tests of databases in unusual places: network and shared folders, and directories that several
// users share.
#include <grp.h>
#include <linux/posix_acl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>

#include "api/state.h"
#include "rbf/file/temporary_file.h"
#include "test/rm/sharing.h"
#include "test/support/catch.h"
#include "test/support/child.h"
#include "test/support/shell.h"

using namespace quire;
using namespace quire::test;
namespace fs = std::filesystem;

namespace {

constexpr uid_t kAnn = 4001;
constexpr uid_t kBob = 4002;
constexpr uid_t kCy = 4003;
constexpr gid_t kClass = 4100;

Database open_as(As role, const std::string& path) {
  return detail::Access::make_database(
      rm::open_database(os::open_directory(path, true), options_for(role)));
}

struct Folder {
  Folder() {
    ::chmod(directory.path().c_str(), 0755);
    Database db(path);
    create_table(db);
  }

  // Returns a folder that acts as another machine's NFS mount of `path`: the two share the locks on
  // their files, but not the locks on the directory.
  std::string mount_elsewhere() const {
    const std::string other = directory / "elsewhere";
    fs::copy(path, other, fs::copy_options::recursive | fs::copy_options::create_hard_links);
    return other;
  }
  // Returns the paths of the folder's files, and of the folder itself.
  static std::vector<std::string> all_paths(const std::string& folder) {
    std::vector<std::string> paths;
    for (const std::string& name : list_directory(folder)) paths.push_back(folder + '/' + name);
    paths.push_back(folder);
    return paths;
  }
  // Gives the database to Ann and her class. Returns false, with a notice, if this user may not.
  bool share_with_class(mode_t directory_mode) const {
    if (::geteuid() != 0) {
      skip_test("only root can act as several users");
      return false;
    }
    for (const std::string& each : all_paths(path)) {
      REQUIRE(::chown(each.c_str(), kAnn, kClass) == 0);
      ::chmod(each.c_str(), each == path ? directory_mode : 0660);
    }
    return true;
  }

  TempDirectory directory;
  std::string path = directory / "db";
};

std::string as_user(uid_t user, gid_t group, const std::function<std::string()>& body) {
  return in_child([&]() -> std::string {
    if (::setgroups(0, nullptr) != 0 || ::setgid(group) != 0 || ::setuid(user) != 0)
      return "cannot become that user";
    return body();
  });
}

constexpr const char* kAcl = "system.posix_acl_access";
constexpr const char* kInheritedAcl = "system.posix_acl_default";

// Returns an ACL in which the owner and `user` have these rights, and nobody else has any.
std::string acl_with(uid_t user, std::uint16_t rights) {
  Buffer acl;
  acl.put<std::uint32_t>(2);
  for (const int tag : {ACL_USER_OBJ, ACL_USER, ACL_GROUP_OBJ, ACL_MASK, ACL_OTHER}) {
    acl.put<std::uint16_t>(static_cast<std::uint16_t>(tag));
    acl.put<std::uint16_t>(tag == ACL_GROUP_OBJ || tag == ACL_OTHER ? 0 : rights);
    acl.put<std::uint32_t>(tag == ACL_USER ? user : UINT32_MAX);
  }
  return std::string(text_of(acl));
}

// Returns false, with a notice, if the file system has no ACLs.
bool set_acl(const std::string& path, const std::string& acl, const char* kind = kAcl) {
  if (::setxattr(path.c_str(), kind, acl.data(), acl.size(), 0) == 0) return true;
  skip_test("the temporary folder cannot have ACLs");
  return false;
}

std::string acl_of(const std::string& path, const char* kind = kAcl) {
  std::string acl(1024, '\0');
  const ssize_t size = ::getxattr(path.c_str(), kind, acl.data(), acl.size());
  return acl.substr(0, size < 0 ? 0 : static_cast<std::size_t>(size));
}

// The linker sends the engine's calls of fsync and mmap to the hooks below, which obey these flags.
bool lacks_directory_sync = false;
bool lacks_shared_maps = false;

}  // namespace

int real_fsync(int file) asm("__real_fsync");
int hooked_fsync(int file) asm("__wrap_fsync");
int hooked_fsync(int file) {
  if (!lacks_directory_sync) return real_fsync(file);
  errno = EINVAL;
  return -1;
}

void* real_mmap(void* at, std::size_t size, int rights, int flags, int file,
                off_t offset) asm("__real_mmap");
void* hooked_mmap(void* at, std::size_t size, int rights, int flags, int file,
                  off_t offset) asm("__wrap_mmap");
void* hooked_mmap(void* at, std::size_t size, int rights, int flags, int file, off_t offset) {
  if (!lacks_shared_maps || file < 0) return real_mmap(at, size, rights, flags, file, offset);
  errno = EINVAL;
  return MAP_FAILED;
}

TEST_CASE_METHOD(Folder, "a second machine is refused and changes nothing, unless both only read") {
  const As first = GENERATE(As::Reader, As::Sole, As::Sharing, As::Course);
  const As second = GENERATE(As::Reader, As::Salvager, As::Sharing, As::Course);
  Database db = open_as(first, path);
  const std::string other = mount_elsewhere();
  const Files before = read_directory(other);
  const bool both_read = first == As::Reader && second <= As::Salvager;
  CHECK(complaint(ErrorCode::InUse, "another machine", [&] { open_as(second, other); }) ==
        (both_read ? "did not fail" : ""));
  CHECK((read_directory(other) == before));
  if (first != As::Reader) run(db, "update t set n = 1");
  db.close();
  CHECK(sum_in(open_as(second, other).read()) == (first == As::Reader ? 0 : 100));
}

TEST_CASE_METHOD(Folder,
                 "a machine keeps a database from its creation until its last process leaves") {
  fs::remove_all(path);
  Database creator = open_as(As::Sharing, path);
  const std::string other = mount_elsewhere();
  CHECK_FAILS(InUse, "another machine", open_as(As::Sharing, other));
  Database later = open_as(As::Sharing, path);
  creator.close();
  CHECK_FAILS(InUse, "another machine", open_as(As::Sharing, other));
  open_as(As::Sharing, path).close();
  later.close();
  CHECK(open_as(As::Sharing, other).check().empty());
}

TEST_CASE_METHOD(Folder, "a daemon keeps a second machine out, even before it takes over") {
  const Channel to_daemon;
  const Channel from_daemon;
  in_child([&]() -> std::string {
    Database db(path);
    if (::daemon(0, 1) != 0) return "no daemon";
    to_daemon.receive();
    from_daemon.send(complaint(ErrorCode::InUse, "", [&] {
      run(db, "update t set n = 1");
      db.close();
    }));
    ::_exit(0);
  });
  const std::string other = mount_elsewhere();
  CHECK_FAILS(InUse, "another machine", open_as(As::Sole, other));
  to_daemon.send("go");
  CHECK(from_daemon.receive() == "did not fail");
  CHECK(sum_in(open_as(As::Sole, other).read()) == 100);
}

TEST_CASE_METHOD(Folder, "a database works where no directory can be synced") {
  CHECK(in_child([&] {
          lacks_directory_sync = true;
          Database db(directory / "new/db");
          create_table(db);
          vacuum(db);
          db.backup(directory / "copy");
          db.close();
          return std::to_string(rows_in(Database(directory / "copy").read()));
        }) == "100");
}

TEST_CASE_METHOD(Folder,
                 "where no file can be mapped, there is one writer or any number of readers") {
  CHECK(in_child([&] {
          lacks_shared_maps = true;
          const auto refuses = [&](As role) {
            return complaint(ErrorCode::InUse, "in use", [&] { open_as(role, path); });
          };
          Database writer = open_as(As::Sharing, path);
          run(writer, "update t set n = 1");
          std::string outcome = refuses(As::Sharing) + refuses(As::Reader);
          writer.close();
          const Database reader = open_as(As::Reader, path);
          outcome += refuses(As::Sharing);
          return outcome + std::to_string(sum_in(open_as(As::Reader, path).read()));
        }) == "100");
  CHECK_FALSE(fs::exists(path + "/quire.shared"));
}

TEST_CASE_METHOD(Folder, "new files, backups and exports keep an ACL") {
  const std::string acl = acl_with(kBob, ACL_READ | ACL_WRITE);
  const std::string directory_acl = acl_with(kBob, ACL_READ | ACL_WRITE | ACL_EXECUTE);
  for (const std::string& each : all_paths(path)) {
    if (!set_acl(each, each == path ? directory_acl : acl)) return;
  }
  const std::string inherited = acl_with(kCy, ACL_READ | ACL_WRITE | ACL_EXECUTE);
  const std::string csv = directory / "t.csv";
  const std::string copy = directory / "copy";
  write_file(csv, "old");
  REQUIRE((set_acl(path, inherited, kInheritedAcl) && set_acl(csv, acl)));
  const Database keeps_shared_header(path, {.read_only = true});
  REQUIRE(run_quire({path, "vacuum; create table u (n int primary key)", "export t '" + csv + "'",
                     "backup '" + copy + "'"})
              .status == 0);
  CHECK((acl_of(csv) == acl));
  for (const std::string& folder : {path, copy}) {
    for (const std::string& each : all_paths(folder)) {
      CAPTURE(each);
      CHECK((acl_of(each) == (each == folder ? directory_acl : acl)));
    }
    CHECK((acl_of(folder, kInheritedAcl) == inherited));
  }
}

TEST_CASE_METHOD(Folder, "a file with no ACL gets none from its directory when it is replaced") {
  if (!set_acl(path, acl_with(kCy, ACL_READ), kInheritedAcl)) return;
  Database db(path);
  vacuum(db);
  for (const std::string& each : all_paths(path)) CHECK(acl_of(each).empty());
}

TEST_CASE_METHOD(Folder,
                 "a user whom an ACL lets in does not shut the owner out, or let others in") {
  if (!share_with_class(0777)) return;
  for (const std::string& each : all_paths(path)) {
    if (each != path && !set_acl(each, acl_with(kBob, ACL_READ | ACL_WRITE))) return;
  }
  constexpr gid_t kBobsGroup = kClass + 1;
  const auto vacuum_and_count = [&] {
    Database db(path);
    vacuum(db);
    return std::to_string(rows_in(db.read()));
  };
  const auto readable_files = [&] {
    return std::to_string(std::ranges::count_if(all_paths(path), [&](const std::string& each) {
      return each != path && ::access(each.c_str(), R_OK) == 0;
    }));
  };
  CHECK(as_user(kBob, kBobsGroup, vacuum_and_count) == "100");
  CHECK(as_user(kCy, kBobsGroup, readable_files) == "0");
  CHECK(as_user(kCy, kClass, readable_files) == "0");
  CHECK(as_user(kAnn, kClass, vacuum_and_count) == "100");
}

TEST_CASE_METHOD(Folder, "in a sticky directory, what another user left behind blocks nobody") {
  if (!share_with_class(03770)) return;
  CHECK(as_user(kBob, kClass, [&]() -> std::string {
          Database db(path, {.shared = true});
          Transaction tx = db.write();
          tx.execute("create table unfinished (n int)");
          ::_exit(0);
        }) == "exit 0");
  if (GENERATE(true, false)) fs::resize_file(path + "/quire.shared", 0);
  CHECK(as_user(kCy, kClass, [&] {
          const Database reader(path, {.read_only = true});
          Database first(path, {.shared = true});
          Database second(path, {.shared = true});
          for (Database* db : {&first, &second}) {
            run(*db, "update t set n = n + 1");
            db->checkpoint();
            db->close();
          }
          return std::to_string(sum_in(reader.read()));
        }) == "200");
  Database(path).close();
  CHECK(list_directory(path) ==
        std::vector<std::string>{"4-1.idx", "4.tbl", "Columns", "Indexes", "Tables", "quire.log"});
}

TEST_CASE_METHOD(Folder,
                 "a change that must remove a file is refused whole where that is forbidden") {
  if (!share_with_class(GENERATE(as<mode_t>(), 03770, 0750))) return;
  const bool vacuums = GENERATE(true, false);
  CHECK(as_user(kBob, kClass, [&] {
          Database db(path, {.shared = true});
          const auto change = [&] {
            if (vacuums) {
              vacuum(db);
            } else {
              run(db, "drop table t");
            }
          };
          const std::string refusal =
              complaint(ErrorCode::Io, vacuums ? "cannot" : "cannot remove", change);
          run(db, "update t set n = 1");
          db.close();
          return refusal;
        }) == "");
  CHECK(as_user(kAnn, kClass, [&] {
          Database db(path);
          const int sum = sum_in(db.read());
          run(db, "drop table t");
          return std::to_string(sum);
        }) == "100");
  CHECK_FALSE(fs::exists(path + "/4.tbl"));
}

TEST_CASE_METHOD(Folder, "a database and a backup can be made in a folder that cannot be read") {
  const std::string drop_box = directory / "box";
  fs::create_directory(drop_box);
  ::chmod(drop_box.c_str(), 0333);
  CHECK(in_child([&] {
          give_up_root();
          Database db(drop_box + "/db");
          create_table(db);
          db.backup(drop_box + "/copy");
          return std::to_string(rows_in(Database(drop_box + "/copy").read()));
        }) == "100");
  ::chmod(drop_box.c_str(), 0755);
}

TEST_CASE_METHOD(Folder, "an empty TMPDIR stands for the usual temporary folder") {
  ::chmod(path.c_str(), 0555);
  CHECK(in_child([&] {
          give_up_root();
          ::setenv("TMPDIR", "", 1);
          rbf::Disk disk(os::open_directory(path, false), true);
          rbf::TemporaryFile file(disk);
          file.write(0, bytes_of("spilled"));
          Buffer back;
          file.read(0, back.resize(7));
          return std::string(text_of(back));
        }) == "spilled");
  ::chmod(path.c_str(), 0755);
}
