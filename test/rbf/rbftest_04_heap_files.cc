#include "rbf/heap/check.h"
#include "rbf/heap/heap_scan.h"
#include "test/support/catch.h"
#include "test/support/store.h"

using namespace quire;
using namespace quire::rbf;
using namespace quire::test;

namespace {

using Model = std::map<Rid, std::string>;

struct Heap {
  explicit Heap(HeapOptions chosen = {}, std::size_t page_size = kDefaultPageSize)
      : store(HeapFile::kFormat, page_size), options(chosen) {
    HeapFile::format(store.file());
    store.tx().commit();
  }

  HeapFile heap() { return HeapFile(store.file(), options); }
  Rid insert(std::size_t size) { return heap().insert(bytes_of(std::string(size, 'x'))); }
  CellKind kind_at(Rid rid) { return cell_at(store.file().read(rid.page).bytes(), rid.slot).kind; }
  std::string read(Rid rid) {
    StoredRecord record;
    return heap().read(rid, record) ? std::string(text_of(record.view.bytes())) : "(none)";
  }
  void require_equal(const Model& model) {
    Faults faults;
    check_heap(heap(), faults);
    REQUIRE(faults.lines() == std::vector<std::string>());
    std::vector<Model::value_type> scanned;
    for (HeapScan scan(heap()); scan.next();)
      scanned.emplace_back(scan.rid(), text_of(scan.record().bytes()));
    REQUIRE(std::ranges::equal(scanned, model));
  }

  Store store;
  HeapOptions options;
};

Rid at(std::uint32_t page, std::uint32_t slot) {
  return {.page = PageId{page}, .slot = SlotId{slot}};
}

}  // namespace

TEST_CASE_METHOD(Heap, "a record that outgrows its page keeps its RID, one hop away") {
  const Rid rid = insert(1);
  while (insert(1).page == rid.page) continue;
  for (const std::size_t size : {3000, 100, 4074, 2000}) {
    const std::string record(size, 'y');
    REQUIRE(heap().update(rid, bytes_of(record)));
    insert(900);
    const std::uint64_t reads = store.file().counters().reads;
    CHECK(read(rid) == record);
    CHECK(store.file().counters().reads - reads == 2);
  }
  heap().update(rid, bytes_of("small"));
  CHECK(kind_at(rid) == CellKind::Record);
}

TEST_CASE_METHOD(Heap, "a deleted slot is the next one used, and its RID is dead until then") {
  for (int i = 0; i < 100; ++i) insert(100);
  REQUIRE(heap().erase(at(1, 3)));
  CHECK(read(at(1, 3)) == "(none)");
  CHECK(!heap().erase(at(1, 3)));
  CHECK(!heap().update(at(1, 3), bytes_of("x")));
  CHECK(insert(100) == at(1, 3));
  for (const Rid nowhere : {at(0, 0), at(1, 9999), at(9999, 0)}) CHECK(read(nowhere) == "(none)");
}

TEST_CASE_METHOD(Heap, "the directory finds room without reading the heap") {
  for (int i = 0; i < 700; ++i) insert(3000);
  heap().erase(at(600, 0));
  const std::uint64_t reads = store.file().counters().reads;
  CHECK(insert(3000) == at(600, 0));
  CHECK(store.file().counters().reads - reads <= 8);
  CHECK(insert(500) == at(1, 1));
}

TEST_CASE("with keep_order, rows scan in the order they came") {
  Heap fixture({.keep_order = true});
  Random random(1);
  std::vector<Rid> rids;
  for (int i = 0; i < 2000; ++i) rids.push_back(fixture.insert(1 + random.below(300)));
  CHECK(std::ranges::is_sorted(rids));
}

TEST_CASE(
    "the fixed layout fills the first free slot, behind a bitmap that starts at the low bit") {
  Heap fixture({.fixed_size = 30});
  for (int i = 0; i < 300; ++i) fixture.insert(30);
  for (const Rid rid : {at(2, 0), at(1, 9), at(1, 0)}) fixture.heap().erase(rid);
  const Buffer bitmap(FixedPage(fixture.store.file().read(PageId{1}).bytes()).bitmap());
  CHECK(raw(bitmap.data()[0]) == 0b11111110);
  CHECK(raw(bitmap.data()[1]) == 0b11111101);
  for (const Rid rid : {at(1, 0), at(1, 9), at(2, 0)}) CHECK(fixture.insert(12) == rid);
}

TEST_CASE_METHOD(Heap, "overflow pages are reused") {
  const std::string record = Random(1).letters(100'000);
  const Rid rid = heap().insert(bytes_of(record));
  CHECK(kind_at(rid) == CellKind::Overflow);
  CHECK((read(rid) == record));
  const std::uint64_t pages = store.file().page_count();
  heap().erase(rid);
  for (int i = 0; i < 20; ++i) insert(4000);
  CHECK(store.file().page_count() == pages);
}

TEST_CASE_METHOD(Heap, "a scan yields each record once while the caller grows and deletes them") {
  std::vector<Rid> rids;
  for (int i = 0; i < 500; ++i) rids.push_back(insert(40));
  store.tx().commit();
  std::vector<Rid> seen;
  for (HeapScan scan(heap()); scan.next();) {
    seen.push_back(scan.rid());
    heap().update(rids[std::min(seen.size() + 3, rids.size() - 1)],
                  bytes_of(std::string(900, 'z')));
    if (seen.size() % 3 == 0) heap().erase(scan.rid());
  }
  CHECK(seen == rids);
}

namespace {

std::string random_record(Random& random, std::size_t page) {
  if (random.one_in(60))
    return random.letters(page - 40 + random.below(random.one_in(2) ? 40 : 2 * page));
  return random.letters(1 + random.below(random.one_in(6) ? page / 3 : 60));
}

// Out of ten changes, `erases` erase a record, four insert one, and the rest are updates.
void change_one(HeapFile& heap, Model& model, Random& random, std::size_t erases) {
  const std::size_t page = heap.file().page_size();
  const std::size_t choice = model.empty() ? 9 : random.below(10);
  if (choice < erases) {
    const auto victim = random.pick(model);
    REQUIRE(heap.erase(victim->first));
    model.erase(victim);
  } else if (choice < 6) {
    auto& [rid, content] = *random.pick(model);
    REQUIRE(heap.update(rid, bytes_of(content = random_record(random, page))));
  } else {
    const std::string content = random_record(random, page);
    REQUIRE(model.emplace(heap.insert(bytes_of(content)), content).second);
  }
}

}  // namespace

TEST_CASE("a heap file agrees with a map through changes, rollbacks and reopening") {
  const std::size_t variant = GENERATE(0, 1, 2, 3, 4);
  Heap fixture({.fixed_size = variant == 1 || variant == 4 ? 60U : 0U, .keep_order = variant == 2},
               variant >= 3 ? 32768 : 4096);
  Random random(variant);
  Model committed;
  for (int round = 0; round < 40; ++round) {
    Model model = committed;
    HeapFile heap = fixture.heap();
    for (int step = 0; step < 150; ++step) change_one(heap, model, random, round % 20 < 12 ? 2 : 6);
    if (random.one_in(5)) {
      fixture.store.tx().rollback();
    } else {
      fixture.store.tx().commit();
      committed = model;
    }
    if (random.one_in(6)) {
      if (random.one_in(2)) {
        fixture.store.crash();
      } else {
        fixture.store.reopen();
      }
    }
    fixture.require_equal(committed);
  }
}

TEST_CASE(
    "draining a file from the front reads a few pages for each record, however many are empty") {
  const bool first_stays = GENERATE(false, true);
  Store store(HeapFile::kFormat);
  HeapFile::format(store.file());
  HeapFile heap(store.file());
  constexpr std::size_t kRecords = 600;
  for (std::size_t i = 0; i < kRecords; ++i) heap.insert(bytes_of(std::string(3000, 'x')));
  store.tx().commit();
  const auto count = [](const HeapFile& in) {
    std::size_t records = 0;
    for (HeapScan scan(in); scan.next();) ++records;
    return records;
  };
  rbf::Transaction before(store.pager(), rbf::Transaction::Mode::Read);
  const std::uint64_t reads = store.tx().reads();
  for (std::size_t i = 1; i < kRecords; ++i) {
    HeapScan scan(heap);
    REQUIRE((scan.next() && (!first_stays || scan.next())));
    heap.erase(scan.rid());
  }
  CHECK(store.tx().reads() - reads < 12 * kRecords);
  CHECK(store.file().empty_prefix() == (first_stays ? 1 : store.file().page_count() - 1));
  CHECK(count(HeapFile(store.file(before))) == kRecords);
  {
    const Savepoint undone(store.tx());
    heap.insert(bytes_of(std::string(3000, 'y')));
    CHECK(count(heap) == 2);
  }
  CHECK(count(heap) == 1);
  store.tx().rollback();
  CHECK(count(heap) == kRecords);
}
