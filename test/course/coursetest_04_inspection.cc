#include "test/course/fixture.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

struct Inspection : Course {
  Outcome shell(const std::string& command) const {
    return run_quire({"--format", "csv", directory.path(), command});
  }

  // Makes a file of each kind, and lets go of the directory.
  void make_files() {
    FileHandle records;
    IXFileHandle tree;
    REQUIRE(rbfm.createFile("people") == 0);
    REQUIRE(rbfm.openFile("people", records) == 0);
    REQUIRE(ix.createFile("by_height") == 0);
    REQUIRE(ix.openFile("by_height", tree) == 0);
    REQUIRE(pfm.createFile("raw") == 0);
    for (int i = 0; i < 400; ++i) {
      const float height = static_cast<float>(i) / 4;
      const Tuple record =
          i == 1 ? Tuple(std::nullopt, -1, height) : Tuple(std::string("Anna"), 36 + i, height);
      REQUIRE(rbfm.insertRecord(records, person, record.data(), rid) == 0);
      REQUIRE(ix.insertEntry(tree, person[2], &height, rid) == 0);
    }
    records = {};
    tree = {};
    leave();
  }
};

}  // namespace

TEST_CASE_METHOD(Course, "a tree refuses an attribute of another type than its keys") {
  IXFileHandle tree;
  REQUIRE(ix.createFile("tree") == 0);
  REQUIRE(ix.openFile("tree", tree) == 0);
  const int number = 7;
  const float real = 2.5;
  CHECK(ix.deleteEntry(tree, person[2], &real, rid) == -1);
  REQUIRE(ix.insertEntry(tree, person[1], &number, rid) == 0);
  CHECK(std::tuple(tree.ixReadPageCounter, tree.ixWritePageCounter, tree.ixAppendPageCounter) ==
        std::tuple(0U, 1U, 2U));
  REQUIRE(ix.closeFile(tree) == 0);
  REQUIRE(ix.openFile("tree", tree) == 0);

  const char* const refusal = "the keys of tree are int, and the attribute \"height\" is real";
  IX_ScanIterator scan;
  std::ostringstream out;
  CHECK_REFUSED(ix.insertEntry(tree, person[2], &real, rid), refusal);
  CHECK_REFUSED(ix.deleteEntry(tree, person[2], &real, rid), refusal);
  CHECK_REFUSED(ix.scan(tree, person[2], nullptr, nullptr, true, true, scan), refusal);
  CHECK_REFUSED(ix.printBTree(tree, person[2], out), refusal);
  CHECK_REFUSED(ix.insertEntry(tree, person[0], Tuple(std::string("abcd")).field(), rid),
                "is varchar");

  // An emptied tree may take another type.
  CHECK(ix.deleteEntry(tree, {"other name", TypeInt, 4}, &number, rid) == 0);
  CHECK(ix.insertEntry(tree, person[2], &real, rid) == 0);
  CHECK_REFUSED(ix.insertEntry(tree, person[1], &number, rid), "are real");
}

TEST_CASE_METHOD(Inspection,
                 "the shell shows the files that createFile made, with or without a catalog") {
  if (GENERATE(false, true)) REQUIRE(rm.createCatalog() == 0);
  make_files();
  const Files before = read_directory(directory.path());
  CHECK(shell("inspect file 'people'")
            .out.starts_with("page,type,rows,forwarded,fill_percent\n0,directory,0,0,"));
  const Outcome page = shell("inspect file 'people' page 1");
  CHECK_HAS(
      page.out,
      "record,0,18,20,\"version 3: 'Anna', 36, 0\"\nrecord,1,38,16,\"version 3: NULL, -1, 0.25\"");
  CHECK_HAS(page.err, "guessed");

  const Outcome tree = shell("inspect file 'by_height'");
  CHECK(tree.out.starts_with("{\"keys\":[\"41.5\"],\"children\":[\n  {\"keys\":[\"0:[("));
  CHECK(tree.err == "");
  CHECK(shell("inspect file 'by_height' shape").out.starts_with("((0 0.25 0.5 "));
  CHECK_HAS(shell("inspect file 'by_height' page 0").out, "root pointer; the root: page 3");
  CHECK_HAS(shell("inspect file 'by_height' page 3").out, "41.5, and from there on: page 2");
  CHECK_HAS(shell("inspect file 'by_height' page 2").out, "leaf: 234 entries; the next leaf: none");

  const std::string stats = shell("stats").out;
  for (const char* row :
       {"\nby_height,index file,400,4,", "\npeople,record file,400,4,", "\nraw,paged file,,0,"})
    CHECK_HAS(stats, row);

  CHECK_HAS(shell("inspect file 'peple'").err, "did you mean \"people\"");
  CHECK_HAS(shell("inspect file '../people'").err, "without a folder");
  CHECK_HAS(shell("inspect file 'quire.log'").err, "is no data file");
  CHECK_HAS(shell("inspect file 'people' page 4").err, "its pages are 0 to 3");
  CHECK_HAS(shell("inspect file 'raw' page 0").err, "it has no pages");
  CHECK_HAS(shell("inspect file 'people' dot").err, "for a tree");
  Files after = read_directory(directory.path());
  after.erase("quire.shm");
  CHECK((after == before));
}

TEST_CASE_METHOD(Inspection, "the report draws those files, and a damaged one spoils no other") {
  make_files();
  const TempDirectory pages;
  const std::string report = "inspect report '" + pages / "report.html" + "'";
  REQUIRE(shell(report).err == "");
  if (has_browser()) {
    CHECK_HAS(render_page(pages / "report.html", "#0"), "B+ tree of real keys");
    CHECK_HAS(render_page(pages / "report.html", "#1/1/0"), "<td>'Anna'</td>");
    CHECK_HAS(render_page(pages / "report.html", "#2"), "paged file, in the file raw");
  }

  std::string bytes = read_file(directory / "people");
  bytes[(2 * PAGE_SIZE) + 100] ^= 1;
  write_file(directory / "people", bytes);
  const Outcome stats = shell("stats");
  CHECK_HAS(stats.out, "by_height");
  CHECK_HAS(stats.err, "people, page 1");
  CHECK(shell(report).status == 0);
  CHECK_HAS(shell("inspect file 'people' page 1").err, "checksum");
}

TEST_CASE_METHOD(Inspection, "a table that has rules in SQL can be read, but not changed") {
  REQUIRE(shell("create table t (n int check (n > 0)); insert into t values (1)").err == "");
  RM_ScanIterator scan;
  REQUIRE(rm.scan("t", "", NO_OP, nullptr, {"n"}, scan) == 0);
  CHECK(scan.getNextTuple(rid, buffer.data()) == 0);
  CHECK_REFUSED(rm.insertTuple("t", Tuple(-1).data(), rid), "table \"t\"");
  CHECK_REFUSED(rm.updateTuple("t", Tuple(-1).data(), rid), "table \"t\"");
}
