#include <fmt/core.h>

#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

constexpr const char* kMarkup = "</script><b id=x>&\"\\N";

struct Inspected : TestShell {
  Inspected() {
    std::string rows;
    for (int id = 1; id < 1500; ++id) rows += fmt::format(", ({}, 'name {}')", id, id);
    const std::string error =
        run(fmt::format("create table t (id int primary key, name text); insert into t values (0, "
                        "'{}'){}; create index by_name on t (name);"
                        "update t set name = '{}' where id = 1; create table f (a int) layout "
                        "fixed; insert into f values (1), (2), (3); delete from f where a = 2",
                        kMarkup, rows, std::string(900, 'x')));
    REQUIRE(error == "");
  }

  std::string render(const std::string& place, const std::string& action = "") const {
    return render_page(path("report.html"), place, action);
  }
};

}  // namespace

TEST_CASE_METHOD(Inspected,
                 "stats counts rows, pages and forwarded rows, and is not counted itself") {
  const std::vector<std::string> lines = lines_of(run("stats t"));
  REQUIRE(lines.size() == 4);
  CHECK(lines[0] ==
        "name,kind,rows,pages,fill_percent,forwarded,overflow_pages,height,reads,writes,appends,"
        "cache_hits,cache_misses");
  CHECK_HAS(lines[1], "t,table,1500,10,");
  CHECK_HAS(lines[1], ",1,0,,");
  CHECK_HAS(lines[2], "t_pkey,index,1500,");
  CHECK_HAS(lines[2], ",,,2,");
  CHECK(lines_of(run("stats t")) == lines);
}

TEST_CASE_METHOD(Inspected, "a page shows its header, slots and free space") {
  const std::string page = run("inspect t page 1");
  CHECK_HAS(page, "header,,0,18,\"slotted page: ");
  CHECK_HAS(page, "forward,1,49,8,\"to page 9, slot");
  CHECK_HAS(page, "record,2,65,16,\"version 2: 2, 'name 2'\"");
  CHECK_HAS(page, "free,,57,8,");
  CHECK_HAS(run("inspect f page 1"), "bitmap,,16,51,10100");
  CHECK_HAS(run("inspect t page 0"), "free-space directory");
  CHECK_HAS(run("inspect t page 10"), "its pages are 0 to 9");
}

TEST_CASE_METHOD(Inspected, "a tree prints as JSON or as Graphviz, where stored text stays text") {
  CHECK_HAS(run("inspect index t_pkey"),
            "\"children\":[\n  {\"keys\":[\"0:[(1,0)]\",\"1:[(1,1)]\"");
  const std::string dot = run("inspect index by_name dot");
  CHECK_HAS(dot, "&#60;/script&#62;&#60;b id=x&#62;&#38;&#34;\\\\N");
  CHECK_HAS(dot, "style=dashed");
}

TEST_CASE_METHOD(TestShell, "the report of a large database is under 5 MB") {
  std::string csv = "id,text\n";
  for (int id = 0; id < 200'000; ++id) csv += fmt::format("{0},<<<<<<<<{0}\n", id);
  REQUIRE(
      run(fmt::format(
          "load t {}; create index a on t (id); create index b on t (text); inspect report '{}'",
          file(csv), path("report.html"))) == "");
  const std::string report = read_file(path("report.html"));
  CHECK(report.size() < 5'000'000);
  CHECK(!contains(report, "http:"));
  CHECK(!contains(report, "https:"));
}

TEST_CASE_METHOD(Inspected,
                 "a browser draws the report, follows its links, and takes stored text as text") {
  REQUIRE(run(fmt::format("inspect report '{}'", path("report.html"))) == "");
  if (!has_browser()) return;
  const std::string first = render("");
  CHECK_HAS(first, "&lt;/script&gt;&lt;b id=x&gt;");
  CHECK(!contains(first, "<b id=\"x\">"));
  CHECK_HAS(first, "Forwarding pointers");
  CHECK_HAS(render("", "document.querySelector('.pointers a').click()"),
            "It moved here when it outgrew its page, and its RID is <a href=\"#0/1/1\">");
  const std::string leaf = render("#1", "[...document.querySelectorAll('a.box')].pop().click()");
  CHECK_HAS(leaf, "This is the last leaf");
  CHECK_HAS(leaf, "Left out: ");
  CHECK_HAS(render("#3"), "title=\"slot 0\">1</a><b title=\"slot 1\">0</b>");
}
