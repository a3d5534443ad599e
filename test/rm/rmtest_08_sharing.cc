// Who may open a database beside whom, and what their shared-memory header can withstand.
#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>

#include <filesystem>
#include <fstream>

#include "api/state.h"
#include "test/rm/sharing.h"
#include "test/support/catch.h"

using namespace quire;
using namespace quire::test;
using namespace std::chrono_literals;

namespace {

struct Real {
  Real() {
    Database db = open(As::Sole);
    create_table(db);
  }
  Database open(As role) const {
    return detail::Access::make_database(
        rm::open_database(os::open_directory(directory.path(), false), options_for(role)));
  }
  // All that an earlier release does to get in, but for reading the log's version.
  os::Descriptor lock_as_before(int kind) const {
    os::Descriptor folder([&] { return ::open(directory.path().c_str(), O_RDONLY); });
    return ::flock(folder.number(), kind | LOCK_NB) == 0 ? std::move(folder) : os::Descriptor();
  }
  std::uint32_t log_version() const {
    return load<std::uint32_t>(&bytes_of(read_file(directory / "quire.log"))[8]);
  }
  void overwrite_shared_header(const std::string& bytes, std::size_t offset = 0) const {
    std::fstream file(shared_header, std::ios::in | std::ios::out | std::ios::binary);
    file.seekp(static_cast<std::streamoff>(offset)) << bytes;
  }

  TempDirectory directory;
  std::string shared_header = directory / "quire.shared";
};

// A waiter asks this between its looks at the shared-memory header, which is where another process
// can step in.
std::function<void()> on_counting_threads;

}  // namespace

bool real_is_only_thread() asm("__real__ZN5quire2os14is_only_threadEv");
bool hooked_is_only_thread() asm("__wrap__ZN5quire2os14is_only_threadEv");
bool hooked_is_only_thread() {
  if (on_counting_threads) std::exchange(on_counting_threads, nullptr)();
  return real_is_only_thread();
}

TEST_CASE_METHOD(Real, "who may open a database beside whom") {
  const As first = GENERATE(As::Reader, As::Salvager, As::Sole, As::Sharing, As::Course);
  const As second = GENERATE(As::Reader, As::Salvager, As::Sole, As::Sharing, As::Course);
  const auto [lesser, greater] = std::minmax(first, second);
  const bool is_allowed = greater <= As::Salvager ||
                          (lesser == As::Reader && greater != As::Course) ||
                          (first == As::Sharing && second == As::Sharing);
  const std::vector<std::string> closed = list_directory(directory.path());
  {
    const Database db = open(first);
    CHECK(complaint(ErrorCode::InUse, "in use", [&] { open(second); }) ==
          (is_allowed ? "did not fail" : ""));
    CHECK(sum_in(db.read()) == 0);
  }
  CHECK(list_directory(directory.path()) == closed);
  CHECK(std::ranges::count(closed, "quire.shared") == 0);
}

TEST_CASE_METHOD(Real, "an earlier release is never there at once, unless both only read") {
  const As role = GENERATE(As::Reader, As::Sole, As::Sharing);
  const bool writes = role != As::Reader;
  {
    const os::Descriptor old_writer = lock_as_before(LOCK_EX);
    CHECK_FAILS(InUse, "in use", open(role));
  }
  const std::optional<Database> new_reader =
      GENERATE(true, false) ? std::optional(open(As::Reader)) : std::nullopt;
  {
    const os::Descriptor old_reader = lock_as_before(LOCK_SH);
    CHECK(complaint(ErrorCode::InUse, "earlier release", [&] { open(role); }) ==
          (writes ? "" : "did not fail"));
    CHECK(log_version() == 1);
  }
  Database db = open(role);
  CHECK_FALSE(lock_as_before(LOCK_EX));
  CHECK(log_version() == (writes ? 1001 : 1));
  if (writes) run(db, "update t set n = 1");
  db.close();
  CHECK(log_version() == 1);
}

TEST_CASE_METHOD(Real, "a shared-memory header that is left over counts for nothing") {
  std::string stale;
  {
    Database db = open(As::Sharing);
    const Transaction tx = db.write();
    stale = read_file(shared_header);
  }
  Database later = open(As::Sole);
  run(later, "update t set n = 1");
  later.close();
  const std::array leftovers{stale, std::string(), Random(1).letters(stale.size())};
  write_file(shared_header, leftovers.at(GENERATE(0U, 1U, 2U)));
  Database db = open(GENERATE(As::Reader, As::Sharing));
  CHECK(sum_in(db.read()) == 100);
  db.close();
  CHECK_FALSE(std::filesystem::exists(shared_header));
}

TEST_CASE_METHOD(
    Real,
    "a shared-memory header that is removed while in use lets nobody new in, and costs nothing") {
  Database first = open(As::Sharing);
  Database second = open(As::Sharing);
  std::filesystem::remove(shared_header);
  const std::string other(GENERATE(as<std::size_t>(), 0, 100, sizeof(rbf::SharedHeaderLayout)),
                          'x');
  if (!other.empty()) write_file(shared_header, other);
  CHECK_FAILS(Damaged, "quire.shared was altered or removed", open(As::Sharing));
  if (!other.empty()) CHECK((read_file(shared_header) == other));
  run(first, "update t set n = n + 1");
  run(second, "update t set n = n + 1");
  first.close();
  second.close();
  CHECK(sum_in(open(As::Sharing).read()) == 200);
}

TEST_CASE_METHOD(
    Real,
    "a shared-memory header that is overwritten while in use gives errors, and costs no commit") {
  Database first = open(As::Sharing);
  Database second = open(As::Sharing);
  run(first, "update t set n = 1");
  Transaction tx = first.write();
  tx.execute("update t set n = 5");
  const std::size_t size = sizeof(rbf::SharedHeaderLayout);
  overwrite_shared_header(GENERATE_COPY(std::string(size, '\0'), Random(1).letters(size)));
  CHECK_FAILS(Damaged, "quire.shared", second.write());
  CHECK_FAILS(Damaged, "quire.shared", second.read());
  CHECK_FAILS(Damaged, "quire.shared", tx.commit());
  for (Database* db : {&first, &second}) attempt([&] { db->close(); });
  CHECK(sum_in(open(As::Sharing).read()) == 100);
}

TEST_CASE_METHOD(
    Real, "an older copy of the shared-memory header does not make a writer overwrite commits") {
  Database first = open(As::Sharing);
  Database second = open(As::Sharing);
  run(first, "update t set n = n + 1 where id = 0");
  const std::string older = read_file(shared_header);
  run(first, "update t set n = n + 1 where id = 1");
  if (GENERATE(true, false)) first.checkpoint();
  overwrite_shared_header(older);
  run(second, "update t set n = n + 1 where id = 2");
  CHECK(sum_in(second.read()) == 3);
}

TEST_CASE_METHOD(Real, "a slot that is overwritten still holds a checkpoint back") {
  Database writer = open(As::Sole);
  const Database reader = open(As::Reader);
  const Snapshot old = reader.read();
  overwrite_shared_header(std::string(2 * sizeof(rbf::ProcessSlot), 'x'),
                          offsetof(rbf::SharedHeaderLayout, slots));
  run(writer, "update t set n = 1");
  writer.checkpoint();
  CHECK(sum_in(old) == 0);
}

TEST_CASE_METHOD(Real,
                 "try_write gives nothing while another has the write lock, and write does not "
                 "wait for itself") {
  Database first = open(As::Sharing);
  Database second = open(As::Sharing);
  Transaction tx = first.write();
  for (Database* db : {&first, &second}) {
    CHECK_FALSE(db->try_write(GENERATE(0ms, -1ms, 15ms)));
    CHECK_FAILS(Misuse, "already has a write transaction", db->write());
  }
  tx.execute("update t set n = 1");
  tx.commit();
  CHECK(sum_in(second.try_write(std::chrono::hours::max()).value()) == 100);
  CHECK_FAILS(ReadOnly, "read-only", open(As::Reader).try_write(0s));
}

TEST_CASE_METHOD(Real, "a database can be open a thousand times, and no more") {
  Database writer = open(As::Sharing);
  // Other processes' slots, which only their presence locks show to be taken.
  const std::unique_ptr<os::FileSystem> others = os::open_directory(directory.path(), false);
  for (std::uint64_t slot = 1; slot < 999; ++slot) others->set_presence_lock(1024 + slot, true);
  const Database last = open(As::Reader);
  CHECK_FAILS(Limit, "open 1000 times", open(As::Reader));
  run(writer, "update t set n = 1");
  CHECK(sum_in(last.read()) == 100);
}

TEST_CASE_METHOD(Real,
                 "a writer in the slot of one that died with the write lock waits for the next") {
  const Database other = open(As::Sharing);
  const auto pager =
      rm::open_database(os::open_directory(directory.path(), false), options_for(As::Sharing));
  const os::Descriptor file([&] { return ::open(shared_header.c_str(), O_RDWR); });
  static auto* const shared = static_cast<rbf::SharedHeaderLayout*>(
      ::mmap(nullptr, sizeof(rbf::SharedHeaderLayout), PROT_READ | PROT_WRITE, MAP_SHARED,
             file.number(), 0));

  // The other is another process, has waited longer, and takes the write lock as soon as it is
  // free.
  rbf::ProcessSlot& theirs = shared->slots[0];
  ++theirs.process;
  theirs.waiting_since = 1;
  theirs.last_awake = rbf::Deadline::Clock::now().time_since_epoch().count();
  shared->write_lock_owner = shared->slots[1].owner_id + rbf::SharedHeaderLayout::kSlots;
  on_counting_threads = [&] {
    theirs.waiting_since = 0;
    shared->write_lock_owner = theirs.owner_id.load();
  };
  const std::function<bool()> let_go = [] {
    shared->write_lock_owner = 0;
    return false;
  };
  const rbf::Transaction tx(*pager, rbf::Transaction::Mode::Write, {.should_cancel = &let_go});
  CHECK(shared->write_lock_owner == shared->slots[1].owner_id);
  CHECK_FALSE(on_counting_threads);
}
