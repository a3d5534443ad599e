#include <sys/wait.h>

#include "test/course/fixture.h"
#include "test/support/child.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

using Counts = std::array<unsigned, 3>;

template <class Handle>
Counts counts_during(Handle& handle, const std::function<void()>& action) {
  Counts before{};
  Counts after{};
  handle.collectCounterValues(before[0], before[1], before[2]);
  action();
  handle.collectCounterValues(after[0], after[1], after[2]);
  return {after[0] - before[0], after[1] - before[1], after[2] - before[2]};
}

// An operator of the user's own: the numbers from 0 to 4.
class Counter : public Iterator {
 public:
  RC getNextTuple(void* data) override {
    std::memcpy(data, Tuple(next_).data(), 5);
    return next_++ < 5 ? 0 : QE_EOF;
  }
  AttributesResult getAttributes(std::vector<Attribute>& attrs) const override {
    attrs = {{"counter.n", TypeInt, 4}};
    return AttributesResult();
  }

 private:
  int next_ = 0;
};

struct People : Course {
  People() {
    REQUIRE(rm.createCatalog() == 0);
    REQUIRE(rm.createTable("people", person) == 0);
    REQUIRE(rm.createIndex("people", "age") == 0);
    for (const Tuple& tuple : {Tuple("Ann", 3, 1.5F), Tuple("Bob", std::nullopt, 2.5F),
                               Tuple("Cy", 3, 4.0F), Tuple("Di", 1, std::nullopt)}) {
      REQUIRE(rm.insertTuple("people", tuple.data(), rid) == 0);
    }
  }

  std::string all(Iterator& rows, const std::vector<std::string>& names) {
    Project projected(&rows, names);
    std::vector<Attribute> attributes;
    projected.getAttributes(attributes);
    for (Attribute& attribute : attributes) attribute.name.clear();
    std::multiset<std::string> lines;
    while (projected.getNextTuple(buffer.data()) != QE_EOF) lines.insert(text(attributes));
    std::string joined = std::accumulate(lines.begin(), lines.end(), std::string());
    std::erase(joined, ':');
    std::erase(joined, ' ');
    return joined;
  }
};

}  // namespace

static_assert(sizeof(RID::slotNum) == (QUIRE_INSTANCE_IS_POINTER ? 4 : 2));

TEST_CASE_METHOD(Course, "raw calls count one each, and the file grows as it is appended to") {
  FileHandle handle;
  REQUIRE(pfm.createFile("raw") == 0);
  REQUIRE(pfm.openFile("raw", handle) == 0);
  const std::string page = Random(1).letters(PAGE_SIZE);
  CHECK(counts_during(handle, [&] { handle.appendPage(buffer.data()); }) == Counts{0, 0, 1});
  CHECK(read_file("raw").size() == 2 * std::size_t{PAGE_SIZE});
  CHECK(counts_during(handle, [&] { handle.writePage(0, page.data()); }) == Counts{0, 1, 0});
  CHECK(counts_during(handle, [&] { handle.readPage(0, buffer.data()); }) == Counts{1, 0, 0});
  CHECK(std::ranges::equal(buffer, page));
  CHECK_REFUSED(handle.readPage(1, buffer.data()), "no page 1");
  CHECK_REFUSED(handle.appendPage(nullptr), "null pointer");
  CHECK_REFUSED(pfm.openFile("raw", handle), "already open");

  FileHandle copy = handle;
  REQUIRE(pfm.closeFile(handle) == 0);
  CHECK((read_file("raw").substr(PAGE_SIZE) == page));
  CHECK_REFUSED(copy.readPage(0, buffer.data()), "not open");
  CHECK_REFUSED(pfm.closeFile(handle), "not open");
  REQUIRE(pfm.openFile("raw", copy) == 0);
  CHECK(Counts{copy.readPageCounter, copy.writePageCounter, copy.appendPageCounter} ==
        Counts{1, 1, 1});
}

TEST_CASE_METHOD(Course, "files may vanish and come back, and others' files are left alone") {
  FileHandle handle;
  REQUIRE(rbfm.createFile("records") == 0);
  REQUIRE(rbfm.openFile("records", handle) == 0);
  REQUIRE(rbfm.insertRecord(handle, person, Tuple("Ann", 1, 1.0F).data(), rid) == 0);
  CHECK_REFUSED(rbfm.createFile("records"), "already exists");
  std::remove("records");
  CHECK_REFUSED(rbfm.readRecord(handle, person, rid, buffer.data()), "destroyed or removed");
  CHECK(rbfm.closeFile(handle) == 0);
  CHECK_REFUSED(rbfm.openFile("records", handle), "missing");
  REQUIRE(pfm.createFile("records") == 0);
  REQUIRE(rbfm.openFile("records", handle) == 0);
  CHECK_REFUSED(rbfm.readRecord(handle, person, rid, buffer.data()), "no record");

  write_file("essay", "my homework");
  CHECK_REFUSED(pfm.destroyFile("essay"), "not a Quire file");
  CHECK_REFUSED(pfm.destroyFile("quire.log"), "is a log");
  CHECK_REFUSED(pfm.createFile("../outside"), "stays inside the directory");
  CHECK(read_file("essay") == "my homework");
}

TEST_CASE_METHOD(Course, "a program that dies without closing leaves its data for the next") {
  const pid_t child = ::fork();
  if (child == 0) {
    FileHandle handle;
    for (const char* name : {"removed", "records"}) {
      rbfm.createFile(name);
      rbfm.openFile(name, handle = FileHandle());
      rbfm.insertRecord(handle, person, Tuple("Ann", 1, 0.5F).data(), rid);
    }
    ::_exit(0);
  }
  ::waitpid(child, nullptr, 0);
  std::remove("removed");
  FileHandle handle;
  REQUIRE(rbfm.openFile("records", handle) == 0);
  REQUIRE(rbfm.readRecord(handle, person, {QUIRE_PETERDB ? 0 : 1, 0}, buffer.data()) == 0);
  CHECK(text(person) == "name: Ann, age: 1, height: 0.5\n");
}

TEST_CASE_METHOD(Course, "the shell checks and backs up a file that belongs to no table") {
  FileHandle handle;
  REQUIRE(rbfm.createFile("records") == 0);
  REQUIRE(rbfm.openFile("records", handle) == 0);
  REQUIRE(rbfm.insertRecord(handle, person, Tuple("Ann", 1, 0.5F).data(), rid) == 0);
  REQUIRE(rbfm.closeFile(handle) == 0);
  leave();
  const TempDirectory copy;
  CHECK(run_quire({"--read-only", directory.path(), "check", "backup '" + copy.path() + "'"}).out ==
        "ok\n");

  std::string damaged = read_file(directory / "records");
  damaged.back() ^= 1;
  write_file(directory / "records", damaged);
  CHECK_HAS(run_quire({directory.path(), "check"}).out, "records, page 1: the checksum");

  REQUIRE(::chdir(copy.path().c_str()) == 0);
  REQUIRE(rbfm.openFile("records", handle) == 0);
  REQUIRE(rbfm.readRecord(handle, person, rid, buffer.data()) == 0);
  CHECK(text(person) == "name: Ann, age: 1, height: 0.5\n");
  CHECK(rbfm.closeFile(handle) == 0);
  leave();
}

TEST_CASE_METHOD(Course, "records are any bytes up to a page, found through the directory") {
  FileHandle handle;
  REQUIRE(rbfm.createFile("records") == 0);
  REQUIRE(rbfm.openFile("records", handle) == 0);
  const unsigned directory_pages = handle.getNumberOfPages();
  CHECK(directory_pages == (QUIRE_PETERDB ? 0 : 1));
  const Tuple large(std::string(3000, '\xFF'), 1, std::nullopt);
  for (unsigned i = 0; i < 300; ++i) {
    const Counts counts =
        counts_during(handle, [&] { rbfm.insertRecord(handle, person, large.data(), rid); });
    REQUIRE(std::ranges::count(counts, 0) == 0);
  }
  CHECK(handle.getNumberOfPages() == 300 + (2 * directory_pages));
  CHECK(rid.pageNum == handle.getNumberOfPages() - 1);
  CHECK(rbfm.readAttribute(handle, person, rid, "height", buffer.data()) == 0);
  CHECK(buffer[0] == '\x80');

  REQUIRE(rbfm.insertRecord(handle, person, Tuple("small", 2, 0.0F).data(), rid) == 0);
  CHECK(rid.pageNum == directory_pages);
  CHECK(rbfm.updateRecord(handle, person, Tuple(std::string(4083, 'x'), 2, 0.0F).data(), rid) == 0);
  CHECK_REFUSED(
      rbfm.updateRecord(handle, person, Tuple(std::string(4084, 'x'), 2, 0.0F).data(), rid),
      "at most 4096");
  RBFM_ScanIterator scan;
  RID found{};
  REQUIRE(rbfm.scan(handle, person, "age", GT_OP, Tuple(1).field(), {"height", "age"}, scan) == 0);
  REQUIRE(scan.getNextRecord(found, buffer.data()) == 0);
  CHECK(text({person[2], person[1]}) == "height: 0, age: 2\n");
  CHECK(scan.getNextRecord(rid, buffer.data()) == RBFM_EOF);
  CHECK(rbfm.deleteRecord(handle, person, found) == 0);
  CHECK_REFUSED(rbfm.deleteRecord(handle, person, found), "no record");
  CHECK_REFUSED(rbfm.insertRecord(handle, person, nullptr, rid), "null pointer");
  CHECK_REFUSED(handle.writePage(0, buffer.data()), "belong to its manager");
}

TEST_CASE_METHOD(Course,
                 "an index has a root pointer, and a scan survives deleting what it returns") {
  IXFileHandle handle;
  REQUIRE(ix.createFile("tree") == 0);
  REQUIRE(ix.openFile("tree", handle) == 0);
  const RID extreme{UINT_MAX, std::numeric_limits<decltype(RID::slotNum)>::max()};
  CHECK(counts_during(handle, [&] {
          ix.insertEntry(handle, person[1], Tuple(-7).field(), extreme);
        })[2] == 2);
  std::ostringstream json;
  ix.printBTree(handle, person[1], json);
  CHECK(json.str() ==
        "{\"keys\":[\"-7:[(4294967295," + std::to_string(extreme.slotNum) + ")]\"]}\n");
  CHECK(counts_during(handle, [&] {
          ix.deleteEntry(handle, person[1], Tuple(-7).field(), extreme);
        }) == Counts{2, 1, 0});
  CHECK_REFUSED(ix.deleteEntry(handle, person[1], Tuple(-7).field(), extreme), "does not have");
  CHECK_REFUSED(ix.insertEntry(handle, person[0], Tuple(std::string(1025, 'k')).field(), rid),
                "the limit is 1024");

  for (int i = 0; i < 2000; ++i)
    ix.insertEntry(handle, person[1], Tuple(i % 100).field(), {static_cast<unsigned>(i), 0});
  IX_ScanIterator scan;
  REQUIRE(ix.scan(handle, person[1], Tuple(10).field(), nullptr, false, true, scan) == 0);
  int count = 0;
  for (int key = 0; scan.getNextEntry(rid, &key) != IX_EOF; ++count) {
    REQUIRE(key == 11 + (count / 20));
    REQUIRE(ix.deleteEntry(handle, person[1], &key, rid) == 0);
  }
  CHECK(count == 89 * 20);
  ix.closeFile(handle);
  CHECK_REFUSED(scan.getNextEntry(rid, &count), "not open");
}

TEST_CASE_METHOD(People,
                 "tables keep their indexes in step through changes of rows and of attributes") {
  CHECK(list_directory(".") ==
        std::vector<std::string>{"4-1.idx", "Columns", "Indexes", "Tables", "people", "quire.log"});
  REQUIRE(rm.dropAttribute("people", "height") == 0);
  REQUIRE(rm.addAttribute("people", {"town", TypeVarChar, 2}) == 0);
  REQUIRE(rm.updateTuple("people", Tuple("Di", 9, "Longer than declared").data(), rid) == 0);
  RM_IndexScanIterator scan;
  REQUIRE(rm.indexScan("people", "age", nullptr, nullptr, true, true, scan) == 0);
  std::string seen;
  REQUIRE(rm.getAttributes("people", person) == 0);
  for (int key = 0;
       scan.getNextEntry(rid, &key) == 0 && rm.readTuple("people", rid, buffer.data()) == 0;)
    seen += text(person);
  CHECK(seen ==
        "name: Ann, age: 3, town: NULL\nname: Cy, age: 3, town: NULL\nname: Di, age: 9, town: "
        "Longer than declared\n");

  CHECK(rm.deleteTuple("people", rid) == 0);
  CHECK_REFUSED(rm.updateTuple("people", buffer.data(), rid), "has no row");
  CHECK_REFUSED(rm.createIndex("people", "age"), "already has an index");
  CHECK_REFUSED(rm.insertTuple("Tables", Tuple(9, "a", "a").data(), rid), "system table");
  CHECK_REFUSED(rm.deleteTable("Columns"), "system table");
  CHECK(rm.destroyIndex("people", "age") == 0);
  CHECK_REFUSED(scan.getNextEntry(rid, buffer.data()), "destroyed");
  std::remove("people");
  CHECK_REFUSED(rm.insertTuple("people", buffer.data(), rid), "removed");
  CHECK(rm.createTable("people", person) == 0);
  CHECK(rm.deleteCatalog() == 0);
  CHECK_REFUSED(rm.createTable("people", person), "no catalog");
  CHECK(list_directory(".") == std::vector<std::string>{"quire.log"});
}

TEST_CASE_METHOD(People, "the shell opens what RelationManager made, and the other way round") {
  leave();
  CHECK(run_quire({"--format", "csv", directory.path(),
                   "select name from people where age = 1; create table pets (name varchar(9), age "
                   "int, height real);"
                   "insert into pets values ('Rex', 2, 0.5); insert into people values ('Ed', 1, "
                   "1); check"})
            .out == "name\nDi\nok\n");
  REQUIRE(::chdir(directory.path().c_str()) == 0);
  TableScan pets(rm, "pets");
  CHECK(all(pets, {"pets.name", "pets.age", "pets.height"}) == "Rex,2,0.5\n");
  IndexScan people(rm, "people", "age");
  people.setIterator(nullptr, Tuple(3).field(), true, false);
  CHECK(all(people, {"people.name"}) == "Di\nEd\n");
}

TEST_CASE_METHOD(People, "the joins agree, take the user's own iterator, and match no NULL") {
  const Condition condition{"counter.n", EQ_OP, true, "p.age", {}};
  TableScan table(rm, "people", "p");
  IndexScan index(rm, "people", "age", "p");
  std::array<Counter, 3> counters;
  const std::size_t files = list_directory(".").size();
  GHJoin hashed(counters.data(), &table, condition, 3);
  CHECK(all(hashed, {"counter.n", "p.name"}) == "1,Di\n3,Ann\n3,Cy\n");
  CHECK(list_directory(".").size() == files);
  BNLJoin blocks(&counters[1], &table, condition, 1);
  CHECK(all(blocks, {"counter.n", "p.name"}) == "1,Di\n3,Ann\n3,Cy\n");
  INLJoin indexed(&counters[2], &index, condition);
  CHECK(all(indexed, {"counter.n", "p.name"}) == "1,Di\n3,Ann\n3,Cy\n");
}

TEST_CASE_METHOD(Course, "getNextTuple reads no page before a tuple needs it") {
  REQUIRE(rm.createCatalog() == 0);
  REQUIRE(rm.createTable("wide", person) == 0);
  REQUIRE(rm.createIndex("wide", "age") == 0);
  // Two of these tuples fit a page.
  for (int age = 0; age < 6; ++age)
    REQUIRE(rm.insertTuple("wide", Tuple(std::string(1500, 'n'), age, 1.0F).data(), rid) == 0);
  FileHandle file;
  REQUIRE(rbfm.openFile("wide", file) == 0);
  // The reads of the table's file in each call, with the one that finds the end.
  const auto reads_of = [&](Iterator&& rows) {
    std::string reads;
    for (RC result = 0; result == 0;) {
      reads += std::to_string(
          counts_during(file, [&] { result = rows.getNextTuple(buffer.data()); })[0]);
    }
    return reads;
  };
  const auto scan = [&] { return std::make_unique<TableScan>(rm, "wide"); };
  const auto index = [&] { return std::make_unique<IndexScan>(rm, "wide", "age"); };
  const auto counter = [] { return std::make_unique<Counter>(); };
  Tuple three(3);
  const Condition older{"wide.age", GE_OP, false, "", {TypeInt, three.field()}};
  const Condition equal{"counter.n", EQ_OP, true, "wide.age", {}};
  CHECK(reads_of(TableScan(rm, "wide")) == "1010100");
  CHECK(reads_of(IndexScan(rm, "wide", "age")) == "1111110");
  CHECK(reads_of(Filter(scan().get(), older)) == "2100");
  CHECK(reads_of(Project(scan().get(), {"wide.age"})) == "1010100");
  CHECK(reads_of(BNLJoin(counter().get(), scan().get(), equal, 1)) == "101010");
  CHECK(reads_of(INLJoin(counter().get(), index().get(), equal)) == "111110");
  CHECK(reads_of(GHJoin(counter().get(), scan().get(), equal, 2)) == "300000");
  CHECK(reads_of(Aggregate(scan().get(), {"wide.age", TypeInt, 4}, MAX)) == "30");
}

TEST_CASE_METHOD(People, "aggregates are reals, and a broken input is not taken for an empty one") {
  TableScan table(rm, "people");
  Tuple limit("Di");
  Filter filter(&table, {"people.name", LT_OP, false, "", {TypeVarChar, limit.field()}});
  Aggregate count(&filter, {"people.age", TypeInt, 4}, COUNT);
  CHECK(all(count, {"COUNT(people.age)"}) == "2\n");
  table.setIterator();
  Aggregate grouped(&table, {"people.height", TypeReal, 4}, {"people.age", TypeInt, 4}, AVG);
  CHECK(all(grouped, {"people.age", "AVG(people.height)"}) == "1,NULL\n3,2.75\nNULL,2.5\n");

  TableScan missing(rm, "nobody");
  Aggregate none(&missing, {"nobody.age", TypeInt, 4}, COUNT);
  CHECK_REFUSED(none.getNextTuple(buffer.data()), "no table \"nobody\"");
  CHECK_REFUSED(Filter(nullptr, {}).getNextTuple(buffer.data()), "null pointer");
}

TEST_CASE_METHOD(People, "the CLI class works on the same tables") {
  std::ostringstream out;
  std::streambuf* const original = std::cout.rdbuf(out.rdbuf());
  CHECK(CLI::Instance()->process("explain changes insert into people tuple(name = Al, age = 9)") ==
        0);
  CHECK_HAS(std::exchange(out, {}).str(), "took the record ('Al', 9");
  CHECK(CLI::Instance()->process("insert into people tuple(name = Eve, age = 8)") == 0);
  CHECK(CLI::Instance()->process("SELECT PROJECT IDXSCAN people (age > 3) GET [ name ]") == 0);
  std::cout.rdbuf(original);
  CHECK(out.str() == "name\n----\nEve\n");
  CHECK_REFUSED(CLI::Instance()->process("print nobody"), "no table");
}

TEST_CASE_METHOD(People,
                 "a forked child that exits changes nothing, and one that goes on is refused") {
  const Channel channel;
  Child child([&] {
    channel.receive();
    std::exit(rm.insertTuple("people", Tuple("Kid", 1, 1.0F).data(), rid) == -1 ? 127 : 1);
    return "";
  });
  for (int i = 0; i < 500; ++i)
    REQUIRE(rm.insertTuple("people", Tuple("More", 9, 1.0F).data(), rid) == 0);
  const std::string log = read_file("quire.log");
  channel.send("go");
  CHECK(child.result() == "exit 127");
  CHECK((read_file("quire.log") == log));
}

TEST_CASE_METHOD(Course, "a daemon carries on with its open files") {
  const Channel channel;
  in_child([&] {
    FileHandle file;
    pfm.createFile("pages");
    pfm.openFile("pages", file);
    if (::daemon(1, 1) != 0) return "no daemon";
    file.appendPage(buffer.data());
    channel.send(std::to_string(file.getNumberOfPages()));
    return "";
  });
  CHECK(channel.receive() == "1");
}
