#include <fmt/core.h>

#include "quire.h"
#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

// Returns the number after the first of those words.
std::uint64_t after(const std::string& text, const std::string& words) {
  const std::size_t at = text.find(words);
  REQUIRE(unless_it_has(text, words) == "");
  return std::stoull(text.substr(at + words.size()));
}

struct Costs : TestShell {
  Costs() : TestShell("table") {}

  void does(const std::string& statements) { REQUIRE(run(statements) == ""); }
  // Makes a table of that many pages, with ten rows on each. `key` is worked out from i, from 0 on.
  void make(const std::string& name, int pages, const std::string& key = "i") {
    does(fmt::format(
        "create table {0} (k int, n int, pad text); insert into {0} select {1}, i, '{2}' "
        "from generate_series(0, {3}) g(i)",
        name, key, std::string(380, ' '), (10 * pages) - 1));
  }
  std::string analyze(const std::string& options, const std::string& select) {
    return run(fmt::format("explain analyze ({}) {}", options, select));
  }
  static std::uint64_t measured(const std::string& text) {
    return after(text, "measured: ") + after(text, " page reads + ");
  }

  std::string join = "select r.n from r join s on r.k = s.k";
};

}  // namespace

TEST_CASE_METHOD(Costs, "a block join and a merge join cost exactly what the formulas say") {
  make("r", 100, "i * 7 % 500");
  make("s", 50);
  for (const std::uint64_t pages : {3, 4, 7, 12, 52, 101, 102, 500}) {
    CAPTURE(pages);
    const std::string block = analyze(fmt::format("pages {}, join block", pages), join);
    CHECK(measured(block) == 100 + ((100 + pages - 3) / (pages - 2) * 50));
    CHECK(block.ends_with("they agree\n"));
    CHECK(analyze(fmt::format("join merge, pages {}", pages), join).ends_with("they agree\n"));
  }
  CHECK_HAS(analyze("pages 12, join block", join),
            "formula: M + ceil(M / (B - 2)) * N = 100 + ceil(100 / (12 - 2)) * 50 = 600\n");
  CHECK(measured(analyze("pages 12, join block", "select 1 from s, r where r.k = s.k")) == 550);
  CHECK(measured(analyze("pages 12, join merge", join)) == (4 * 100) + (4 * 50) + 150);
}

TEST_CASE_METHOD(Costs, "a table's own tests do not lead a join to a worse side or index") {
  make("r", 30);
  make("s", 200);
  const std::string filtered = join + " where s.n >= 0 and s.n < 9999";
  CHECK(measured(analyze("pages 40, join hash", filtered)) == 230);
  CHECK_HAS(analyze("pages 20, join hash", filtered), "it is the larger side, but an estimate");
  does("create index by_k on s (k); create index by_n on s (n)");
  CHECK_HAS(analyze("join index", join + " where s.n is null"), "using by_k");
}

TEST_CASE_METHOD(Costs, "a hash join takes one pass, or three, or more") {
  make("r", 400, "i * 7 % 2000");
  make("s", 200);
  CHECK(measured(analyze("pages 202, join hash", join)) == 600);
  for (const int pages : {20, 40, 100, 201}) {
    const std::string hash = analyze(fmt::format("pages {}, join hash", pages), join);
    CHECK_HAS(hash, "formula: 3 * (M + N) = 3 * (400 + 200) = 1800\n");
    CHECK_HAS(hash, "they agree");
    CHECK(after(hash, "page writes: ") >= 600);
  }
  const std::string twice = analyze("pages 9, join hash", join);
  CHECK_HAS(twice, "= 400 + 200 + 2 * 2 * (400 + 200) = 3000\n");
  CHECK(measured(twice) < 3300);
  CHECK(measured(analyze("pages 3, join hash", join)) < 16'000);
}

TEST_CASE_METHOD(Costs, "an index join reads a path for each row, and a page for each match") {
  make("r", 10, "i * 3");
  make("s", 20);
  CHECK_HAS(analyze("join index", join), "needs an index on the columns by which \"s\" is joined");
  does("create unique index by_k on s (k)");
  CHECK_HAS(analyze("join index", join),
            "formula: M + searches * (1 + h) + matches = 10 + 100 * (1 + 1) + 67 = 277\n"
            "  measured: 277 page reads + 0 page writes = 277\n  they agree\n");
  does("drop index by_k; create index by_k on s (k) policy textbook keys 2");
  CHECK_HAS(analyze("join index", "select 1 from s a join s on s.k = a.n"),
            "some searches went on to another leaf");
}

TEST_CASE_METHOD(Costs, "a sort shows its runs and passes, and ignores an index") {
  make("r", 108, "i * 7 % 1080");
  does("create index by_k on r (k)");
  CHECK_HAS(analyze("pages 5", "select n from r order by k"),
            "  pass 0 over r: 22 runs of up to 5 pages\n"
            "  pass 1 over r: 6 runs of up to 20 pages\n"
            "  pass 2 over r: 2 runs of up to 80 pages\n"
            "  pass 3 over r: 1 run of 108 pages\n"
            "  the last pass hands its rows on, and does not write them\n"
            "  formula: 2 * N * passes - N = 2 * 108 * 4 - 108 = 756\n"
            "  measured: 432 page reads + 324 page writes = 756\n  they agree\n");
  CHECK(measured(analyze("pages 108", "select n from r order by k")) == 108);
  CHECK(measured(analyze("pages 5", "select n from r where n < 200 order by k")) == 108 + 40);
}

TEST_CASE_METHOD(Costs, "costs that differ from the formula say why") {
  make("r", 30, "7");
  make("s", 20, "7");
  make("t", 40);
  CHECK_HAS(analyze("pages 8, join hash", join), "hashing could not split 1 partition");
  CHECK_HAS(analyze("pages 8, join merge", join), "one key has more rows of s than fit");
  CHECK_HAS(analyze("pages 8, join block", join + " limit 1"), "stopped asking for rows");
  CHECK_HAS(analyze("pages 50, join merge", "select 1 from r join t using (k)"),
            "one side ended first");
  CHECK_HAS(analyze("pages 50, join block",
                    join + " and r.n + s.n < (select min(n) from t where t.k > r.n + s.n)"),
            "its own subqueries took");
  does("update t set pad = pad || pad where n % 2 = 0");
  CHECK_HAS(analyze("pages 500", "select * from t order by k"), "forwarded rows");
}

TEST_CASE_METHOD(Costs, "options that make no sense are refused") {
  make("r", 1);
  make("s", 1);
  CHECK_HAS(analyze("pages 2", join), "from 3");
  CHECK_HAS(analyze("join hsah", join), "did you mean \"hash\"");
  CHECK_HAS(analyze("join hash", "select 1 from r, s where r.k < s.k"),
            "needs an equality between \"s\"");
  CHECK_HAS(analyze("pages 3", "select 1 from r full join s using (k)"), "not supported");
  CHECK_HAS(analyze("pages 3", "delete from r"), "are for a select");
  CHECK_HAS(run("explain (pages 3) " + join), "need \"explain analyze\"");
  CHECK_HAS(analyze("pages 3", "select count(*) from r"), "no formula applies");
  CHECK_HAS(run("explain analyze (select 1) union (select 2)"), "rows: 2");
}

// An explanation shows only counts of rows. So each select starts a countdown, whose length depends
// on every one of its values.
TEST_CASE_METHOD(Costs, "every method gives the rows that the engine's own operators give") {
  Random random(30);
  for (int round = 0; round < 12; ++round) {
    does("drop table if exists r; drop table if exists s");
    for (const char* name : {"r", "s"})
      make(name, random.between(0, 14),
           fmt::format("nullif(i * {} % {}, 1)", random.between(1, 9), random.between(2, 90)));
    does("create index r_k on r (k); create index s_k on s (k) policy textbook keys 3");
    for (const std::string select :
         {"select r.n * 3 + s.n v from r join s on r.k = s.k",
          "select r.n + coalesce(s.n, 5) v from r left join s on r.k = s.k and r.n < s.n where r.n "
          "% 3 > 0",
          "select n v from r where exists (select * from s where s.k = r.k and s.n <> r.n)",
          "select n v from r where not exists (select * from s where s.k = r.k * 1.0)",
          "select r.n + s.n + u.n v from r join s on r.k = s.k join r u on u.k = s.n where s.n < "
          "40",
          "select n * row_number() over (order by k desc, pad) v from r",
          "select n * c v from r join (select k, count(*) c from s group by k) g on g.k = r.k"}) {
      const std::string counted = fmt::format(
          "with recursive c(i) as (select count(*) % 97 + coalesce(sum(v * v) % 499, 0) from ({}) "
          "q "
          "union all select i - 1 from c where i > 0) select i from c",
          select);
      const std::uint64_t expected = after(run("explain analyze " + counted), "rows: ");
      for (const std::string method : {"block", "hash", "merge", "index"}) {
        const std::string options = fmt::format("pages {}, join {}", random.between(3, 9), method);
        CAPTURE(round, select, options);
        const std::string result = analyze(options, counted);
        if (method == "index" && contains(result, "needs an index")) continue;
        CHECK(after(result, "rows: ") == expected);
        CHECK_HAS(result, "cost of the");
        CHECK(!contains(result, "counts their average"));
      }
    }
  }
}

TEST_CASE("the library counts the pages that its own sort spills, and has the options too") {
  const TempDirectory directory;
  quire::Database db(directory / "db");
  auto snapshot = db.read();
  const auto plan_of = [&](const std::string& sql) {
    std::string plan;
    for (const auto& row : snapshot.query(sql)) plan += row.get<std::string>(0) + '\n';
    return plan;
  };
  const std::string sort = fmt::format("select i, '{}' || i t from generate_series(1, 20000) g(i)",
                                       std::string(1000, ' '));
  const std::string plan = plan_of(fmt::format("explain analyze {} order by t desc", sort));
  CHECK(after(plan, "page writes: ") > 20'000 * 1000 / 4096);
  CHECK(after(plan, "page reads: ") == after(plan, "page writes: "));
  CHECK_HAS(plan_of("explain analyze (pages 3) select * from generate_series(1, 9999) order by 1"),
            "they agree");
}
