#include <fmt/core.h>

#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

struct Stepping : TestShell {
  // The error, if there is one.
  std::string steps(const std::string& script) {
    return run(fmt::format("inspect steps '{}' {}", page_path, file(script, "script.sql")));
  }
  std::string page() const { return read_file(page_path); }
  std::string render(const std::string& place, const std::string& action = "") const {
    return render_page(page_path, place, action);
  }

  std::string page_path = path("steps.html");
  std::string example = read_file(QUIRE_SOURCE_DIR "/example/steps.sql");
};

}  // namespace

TEST_CASE_METHOD(Stepping,
                 "the example shows what its comments promise, in a page that needs no other") {
  REQUIRE(steps(example) == "");
  const std::string all = page();
  std::size_t at = 0;
  for (const char* words :
       {"The tree grew a level", "left a forwarding pointer to page 2, slot 0", "Leaf 2 split",
        "borrowed 1 entry", "and its pointer from page 1, slot 1", "merged into",
        "The tree lost a level"}) {
    INFO(words);
    at = all.find(words, at);
    REQUIRE(at != std::string::npos);
  }
  for (const char* outside : {"http:", "https:", " src=", "<link", "@import", "url("})
    CHECK(!contains(all, outside));
}

TEST_CASE_METHOD(Stepping, "the database is left as it was, also inside a transaction") {
  REQUIRE(run("create table t (id int primary key); insert into t values (1), (2)") == "");
  const std::string dump = run("dump");
  const std::vector<std::string> files = list_directory(path("db"));
  CHECK(steps("insert into t values (3); vacuum; drop table t; create table t (other text)") == "");
  CHECK(run("dump") == dump);
  CHECK(list_directory(path("db")) == files);

  REQUIRE(run("begin; insert into t values (4)") == "");
  CHECK(steps("delete from t where id = 4") == "");
  CHECK_HAS(page(), "The record (4) was deleted");
  CHECK(run("commit; check") == "ok\n");
  CHECK(rows("select id from t") == "1\n2\n4");
}

TEST_CASE_METHOD(Stepping,
                 "a script that fails says where, and leaves neither a change nor a page") {
  CHECK_HAS(steps("create table t (a int);\n\n  insert into t (b) values (1)"),
            "script.sql, line 3, column 18: table \"t\" has no column \"b\"");
  for (const char* statement : {"commit", "savepoint s", "backup 'copy'", "export Tables 'out.csv'",
                                "inspect steps 'a' 'b'", "explain changes vacuum", "quit"})
    CHECK_HAS(steps(std::string("create table t (a int);\n") + statement),
              "line 2, column 1: this cannot be a step");
  CHECK_HAS(steps("-- nothing"), "script.sql has no statement");
  CHECK_HAS(run("inspect steps 'x.html' 'missing.sql'"), "missing.sql");
  CHECK(list_directory(path("")) == std::vector<std::string>{"db", "script.sql"});
  CHECK_HAS(run("select * from t"), "there is no table");
}

TEST_CASE_METHOD(Stepping, "the page never overwrites a script") {
  CHECK_HAS(run("inspect steps 'work' 'work'"), "would overwrite a script");
  CHECK_HAS(run("inspect steps 'first.SQL' 'second.sql'"), "would overwrite a script");
}

TEST_CASE_METHOD(Stepping, "a script has at most 100 statements and 1 MiB") {
  CHECK(steps(repeated("select 1;", 100)) == "");
  CHECK_HAS(steps(repeated("select 1;", 101)),
            "has 101 statements, and inspect steps takes up to 100");
  const std::string full = "select 1;" + std::string((1 << 20) - 9, ' ');
  CHECK(steps(full) == "");
  CHECK_HAS(steps(full + ' '), "takes a script of up to 1 MiB");
}

TEST_CASE_METHOD(Stepping, "large steps give a page under 5 MB, which says what it left out") {
  std::string csv = "id,n\n";
  for (int id = 0; id < 3000; ++id) csv += fmt::format("{},0\n", id);
  REQUIRE(run(fmt::format("load t {}; create index i on t (id)", file(csv))) == "");
  REQUIRE(steps(repeated("update t set n = n + 1;", 40)) == "");
  CHECK(page().size() < 5'000'000);
  if (!has_browser()) return;
  CHECK_HAS(render("#1"), " more pages.");
  const std::string last = render("#40");
  CHECK_HAS(last, "the drawings have reached their limit");
  CHECK_HAS(last, "3000 records changed in place");
}

TEST_CASE_METHOD(Stepping, "a browser steps forward and back, and marks what changed") {
  REQUIRE(steps(example) == "");
  if (!has_browser()) return;
  const std::string split = render("#5", "document.getElementById('next').click()");
  CHECK_HAS(split, "Step 6<small> of 17");
  CHECK_HAS(split, "The leaf must split, and the tree grows at the top.");
  CHECK_HAS(split, "<span class=\"label\">leaf 2<em>new</em>");
  CHECK_HAS(split, "<span class=\"entry new\" title=\"fir");
  CHECK_HAS(split, "<span class=\"entry shifted\" title=\"yew");
  CHECK(!contains(split, "link forward"));

  const std::string forward =
      render("#9", "dispatchEvent(new KeyboardEvent('keydown', {key: 'ArrowLeft'}))");
  CHECK_HAS(forward, "Step 8<small>");
  CHECK_HAS(forward, "<a class=\"forward changed\"");
  CHECK_HAS(forward, "<a class=\"moved new\"");
  CHECK_HAS(forward, "<svg class=\"link forward\"");

  const std::string before = render("#17", "document.getElementById('before').click()");
  CHECK_HAS(before, "node 3<em>will go</em>");
  CHECK_HAS(before, "<span id=\"next\">");
}

TEST_CASE_METHOD(Stepping,
                 "a small tree is drawn whole, and its split is in sight at 1280 by 720") {
  REQUIRE(steps("create table t (k int); insert into t select * from generate_series(1, 24);"
                "create index i on t (k) policy textbook keys 2; insert into t values (25)") == "");
  if (!has_browser()) return;
  const std::string drawn = render("#4", R"(
      const box = document.querySelector('.tree .node.new').getBoundingClientRect();
      const fits = box.bottom < 720 && box.left > 0 && box.right < innerWidth;
      document.querySelector('h1').append(`fits: ${fits}, leaves: ${document.querySelectorAll('.tree .node').length}`))");
  CHECK_HAS(drawn, "fits: true, leaves: 13");
  CHECK_HAS(drawn, "<tr class=\"new\"><td>24</td><td>210</td><td>8</td>");
}

TEST_CASE_METHOD(Stepping, "a query's step draws the pages that it read, in order") {
  REQUIRE(run("create table t (k int, n int); insert into t select i, i from generate_series(1, "
              "9000) g(i);"
              "create index i on t (k) policy textbook keys 100") == "");
  REQUIRE(steps("select n from t where k = 5050;"
                "select n from t union all select n from t union all select n from t") == "");
  CHECK_HAS(page(), "\"readCount\":4,");
  if (!has_browser()) return;
  const std::string lookup = render("#1");
  for (const char* words :
       {"1</b>i, root pointer", "2</b>i, page 3", "4</b>t, page 23",
        "leaf 52<b class=\"order\">3</b>", "Page 23</b><b class=\"order\">4</b>"})
    CHECK_HAS(lookup, words);
  CHECK_HAS(render("#2"), "Left out: the last 60 reads.");
}

TEST_CASE_METHOD(Stepping, "a browser takes names, values, comments and results as text") {
  REQUIRE(steps(fmt::format(R"(create table "{0}" ("{0}" text primary key);
-- {0}
insert into "{0}" values ('{0}') returning *)",
                            "</script><img id=x>")) == "");
  CHECK(!contains(page(), "<img"));
  if (!has_browser()) return;
  const std::string drawn =
      render("#2", "document.querySelector('[data-rid]').dispatchEvent(new MouseEvent('click'))");
  for (const char* place :
       {"class=\"comment\">", "<h2>", "class=\"key\">", "<td>'", "took the record ('"})
    CHECK_HAS(drawn, std::string(place) + "&lt;/script&gt;&lt;img id=x&gt;");
  CHECK(!contains(drawn, "<img id=\"x\""));
}
