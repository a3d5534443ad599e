// This program has its own IndexManager and operators, and links with Quire's lower layers.
#include <utility>

#include "rbfm.h"

// What follows stands for a student's ix.h and ix.cc.
#define IX_EOF (-1)

QUIRE_COURSE_BEGIN

struct IXFileHandle {
  FileHandle file;
};

struct IX_ScanIterator {
  IX_ScanIterator();
  RC getNextEntry(RID& rid, void* key);
  RC close();

  std::vector<int> keys;
};

struct IndexManager {
  RC createFile(const std::string& fileName);
  RC openFile(const std::string& fileName, IXFileHandle& handle);
  RC insertEntry(IXFileHandle& handle, const Attribute& attribute, const void* key, const RID& rid);

  int calls = 0;
};

IX_ScanIterator::IX_ScanIterator() : keys(1000) {}
RC IX_ScanIterator::getNextEntry(RID& /*rid*/, void* /*key*/) {
  return static_cast<RC>(keys.size());
}
RC IX_ScanIterator::close() { return static_cast<RC>(std::exchange(keys, {}).size()); }

RC IndexManager::createFile(const std::string& fileName) {
  ++calls;
  return PagedFileManager().createFile(fileName);
}
RC IndexManager::openFile(const std::string& fileName, IXFileHandle& handle) {
  ++calls;
  return PagedFileManager().openFile(fileName, handle.file);
}
RC IndexManager::insertEntry(IXFileHandle& handle, const Attribute& attribute, const void* key,
                             const RID& /*rid*/) {
  ++calls;
  std::vector<char> page(PAGE_SIZE);
  std::memcpy(page.data(), key, attribute.length);
  return handle.file.appendPage(page.data());
}

// These two stand for a student's qe.h and qe.cc.
struct Iterator {
  virtual ~Iterator() = default;
  virtual RC getNextTuple(void* data) = 0;
};
struct TableScan : Iterator {
  void setIterator();
  RC getNextTuple(void* /*data*/) override { return passes; }

  int passes = 0;
};
void TableScan::setIterator() { ++passes; }

QUIRE_COURSE_END

#include <unistd.h>

#include "rm.h"
#include "test/support/catch.h"

#if QUIRE_PETERDB
using namespace PeterDB;
#endif

TEST_CASE("a program's own index and operators work beside Quire's records and relations") {
  const quire::test::TempDirectory directory;
  REQUIRE(::chdir(directory.path().c_str()) == 0);
  const Attribute age{"age", TypeInt, 4};
  const std::array<char, 5> record{0, 42, 0, 0, 0};
  RID rid{};

  IndexManager ix;
  IXFileHandle handle;
  CHECK(ix.createFile("own") == 0);
  CHECK(ix.openFile("own", handle) == 0);
  CHECK(ix.insertEntry(handle, age, &record[1], rid) == 0);
  CHECK(ix.calls == 3);
  CHECK(handle.file.getNumberOfPages() == 1);
  CHECK(IX_ScanIterator().getNextEntry(rid, nullptr) == 1000);
  TableScan scan;
  scan.setIterator();
  CHECK(scan.getNextTuple(nullptr) == 1);

  auto rm = RelationManager();
  REQUIRE(rm.createCatalog() == 0);
  CHECK(rm.createTable("t", {age}) == 0);
  CHECK(rm.createIndex("t", "age") == 0);
  CHECK(rm.insertTuple("t", record.data(), rid) == 0);
  RM_IndexScanIterator entries;
  CHECK(rm.indexScan("t", "age", nullptr, nullptr, true, true, entries) == 0);
  int key = 0;
  CHECK(entries.getNextEntry(rid, &key) == 0);
  CHECK(key == 42);
  CHECK(entries.close() == 0);
}
