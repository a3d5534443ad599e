// This program has its own record manager, with types unlike Quire's, on Quire's paged files.
#include <unistd.h>

#include "pfm.h"
#include "test/support/catch.h"
#include "test/support/shell.h"

QUIRE_COURSE_BEGIN

struct RID {
  std::uint64_t pageNum;
};
struct Attribute {
  Attribute();
  std::vector<int> sizes;
};
struct RecordBasedFileManager {
  RC createFile(const std::string& fileName);
  RC openFile(const std::string& fileName, FileHandle& handle);

  PagedFileManager files = PagedFileManager();
};

Attribute::Attribute() : sizes(3) {}
RC RecordBasedFileManager::createFile(const std::string& fileName) {
  return files.createFile(fileName);
}
RC RecordBasedFileManager::openFile(const std::string& fileName, FileHandle& handle) {
  return files.openFile(fileName, handle);
}

QUIRE_COURSE_END

#if QUIRE_PETERDB
using namespace PeterDB;
#endif
using namespace quire::test;

TEST_CASE("a program's own records lie on Quire's pages, and the shell shows their bytes") {
  const TempDirectory directory;
  const TempDirectory elsewhere;
  REQUIRE(::chdir(directory.path().c_str()) == 0);
  RecordBasedFileManager rbfm;
  {
    // The student's catalog has the name of Quire's.
    FileHandle handle;
    REQUIRE(rbfm.createFile("Tables") == 0);
    REQUIRE(rbfm.openFile("Tables", handle) == 0);
    CHECK(handle.getNumberOfPages() == 0);
    std::string page = "mine";
    page.resize(PAGE_SIZE);
    CHECK(handle.appendPage(page.data()) == 0);
  }
  REQUIRE(::chdir(elsewhere.path().c_str()) == 0);
  rbfm.files.destroyFile("nothing");
  CHECK(run_quire({"--format", "csv", directory.path(), "inspect file 'Tables' page 0"}).out ==
        "part,slot,offset,size,detail\n"
        "data,,0,16,6d 69 6e 65 00 00 00 00 00 00 00 00 00 00 00 00  mine............\n"
        "zeros,,16,4080,\"\"\n");
}
