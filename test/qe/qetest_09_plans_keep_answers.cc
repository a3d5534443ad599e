// The plan that a query gets must not show in its answer: not in its pages, and not as an error.
#include <fmt/core.h>

#include <set>

#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

std::string listed(int count, const std::string& separator,
                   const std::function<std::string(int)>& item) {
  std::string text = item(0);
  for (int i = 1; i < count; ++i) text += separator + item(i);
  return text;
}

// Only the rows of `s` that join with `kinds` hold a number that is not zero.
struct Settings : TestShell {
  Settings() {
    run("create table s (k text, v text, z int, big bigint); create table kinds (k text, n int);"
        "create table u (id int primary key, k text);"
        "insert into s values ('word', 'abc', 0, 9223372036854775807), ('number', '7', 2, 1),"
        "('number', '-1', 100, 1), (null, '', 0, 9223372036854775807);"
        "insert into kinds values ('number', 7); insert into u values (7, 'number'), (8, 'word')");
  }
};

}  // namespace

TEST_CASE_METHOD(TestShell, "the pages of a query cover each row once, whatever their sizes") {
  constexpr int kRows = 3000;
  run("create table t (id int primary key, g int, h int, pad text); create index by_g on t (g);"
      "create index by_h on t (h, g); create table k (g int primary key, name text);"
      "insert into k values " +
      listed(10, ", ", [](int i) { return fmt::format("({}, 'n')", i); }) +
      "; insert into t values " + listed(kRows, ", ", [](int i) {
        return fmt::format("({}, {}, {}, '{}')", i * 7 % kRows, i % 10, i * 11 % 300,
                           std::string(400, 'p'));
      }));
  const std::string query = GENERATE(
      "select id, length(pad) from t order by g desc", "select id, length(pad) from t order by h",
      "select id, length(pad) from t order by h desc, length(pad)",
      "select id, length(pad) from t where h >= 0", "select id, name from t join k using (g)",
      "select id, length(pad) from t join k using (g) order by t.g desc",
      "select distinct id, length(pad), g from t order by g desc",
      "select id, max(length(pad)) from t group by g, id order by g desc");
  for (const int growth : {0, 150}) {
    CAPTURE(query, growth);
    std::set<std::string> seen;
    for (int offset = 0, size = 100; offset < kRows; offset += size, size += growth) {
      for (const std::string& row :
           lines_of(rows(fmt::format("{} limit {} offset {}", query, size, offset))))
        seen.insert(row);
    }
    CHECK(seen.size() == kRows);
  }
}

TEST_CASE_METHOD(Settings, "a test does not fail on a row that a join excludes before it") {
  const std::string indexes = GENERATE("", "create index a on s (k); create index b on kinds (k)");
  run(indexes);
  const auto [query, answer] = GENERATE(table<std::string, std::string>({
      {"select n from (select cast(v as int) n from s join kinds using (k)) x where n > 0", "7"},
      {"select v from s join kinds using (k) where cast(v as int) > 0", "7"},
      {"select v from s where k in (select k from kinds) and cast(v as int) > 0", "7"},
      {"select v from s where z = 5 or (length(k) = 6 and cast(v as int) > 0)", "7"},
      {"select count(case when k in ('number') and cast(v as int) > 0 then 1 end) from s", "1"},
      {"select v from s, kinds where s.k = kinds.k and 10 / z > 1 and big + 1 > 0", "7"},
      {"select v from s join kinds using (k) where z = 5 or cast(v as int) = n", "7"},
      {"select v from s join kinds on s.k = kinds.k and cast(v as int) = n", "7"},
      {"select id from u join (select cast(v as int) c from s join kinds using (k)) on id = c",
       "7"},
      {"select id from s join kinds using (k) left join u on id = cast(v as int) order by 1",
       "\n7"},
      {"select v from kinds left join s on s.k = kinds.k and cast(v as int) > 0", "7"},
      {"select v from kinds left join s using (k) where cast(v as int) > 0", "7"},
      {"select count(id) from s left join u on z <> 0 and id = 14 / z", "1"},
      {"select count(id) from s left join u on z > 0 and id > 14 / z and id < big + 8", "3"},
      {"select count(id) from s left join u on z = 2 and (id = 14 / z or id = cast(v as int))",
       "1"},
      {"select count(id) from s left join u on 1 = 0 and id = 14 / z", "0"},
      {"select id from s, kinds, u where s.k = kinds.k and id between cast(v as int) and big + 6",
       "7\n7"},
      {"select count(id) from s join kinds using (k) left join u on id between 14 / z and big + 6",
       "2"},
      {"select id from u where '' = '' or id = cast('' as int)", "7\n8"},
      {"select count(*) from s left join u on 0 <> 0 and id = 100 / 0", "4"},
      {"select v from s left join u using (k) where id = 7 and cast(v as int) > 0", "7"},
      {"select v from (select distinct k, v from s) join kinds using (k) where cast(v as int) > 0",
       "7"},
      {"select v from (select distinct v from s join kinds using (k)) where cast(v as int) > 0",
       "7"},
      {"select v from (select v from s group by v having min(z) > 0) where cast(v as int) > 0",
       "7"},
  }));
  CAPTURE(indexes, query);
  CHECK(rows(query) == answer);
}

TEST_CASE_METHOD(Settings, "a test still fails on a row that reaches it") {
  CHECK_HAS(run("select v from s join u using (k) where cast(v as int) > 0"), "cannot cast 'abc'");
  CHECK_HAS(run("select v from u left join s on s.k = u.k and 1 / z > 0"), "division by zero");
  CHECK_HAS(run("select id from s, u where id > z and id < big + 1"), "overflow");
  CHECK_HAS(run("select id from s left join u on id > z and id < big + 1"), "overflow");
  CHECK_HAS(run("select id from u where 1 = 1 and id = 1 / 0"), "division by zero");
  CHECK_HAS(run("explain select v from s join kinds using (k) where 10 / z > 1"),
            "unless_error((10 / z) > 1)");
}

TEST_CASE_METHOD(TestShell, "thousands of aggregates are told apart, and each is worked out once") {
  run("create table t (a int); insert into t values (1), (2)");
  const auto twice_each = [](int i) { return fmt::format("sum(a + {})", i / 2); };
  CHECK(rows("select " + listed(6000, ", ", twice_each) + " from t") ==
        listed(6000, ",", [](int i) { return std::to_string(3 + (i / 2 * 2)); }));
  CHECK_HAS(run("explain select sum(a + 1), sum(a + 1) * 2, sum(a + 1.0) from t"),
            "aggregate sum(a + 1), sum(a + 1.0)\"");
}

TEST_CASE_METHOD(TestShell, "a long \"or\" tries each row only on the branches that found it") {
  run("create table t (a int, b int); create index by_a on t (a); insert into t values " +
      listed(4000, ", ", [](int i) { return fmt::format("({}, {})", i / 2, i % 5); }));
  const auto branch = [](const char* column, int i) {
    return fmt::format("({} = {} and b = {})", column, i / 3, i % 4);
  };
  const std::string indexed = listed(300, " or ", [&](int i) { return branch("a", i); });
  const std::string plain = listed(300, " or ", [&](int i) { return branch("a + 0", i); });
  CHECK_HAS(run("explain select * from t where " + indexed), "each filtered by its branch");
  const std::string expected = rows("select * from t where " + plain);
  CHECK(lines_of(expected).size() > 100);
  CHECK(rows("select * from t where " + indexed) == expected);
  run("delete from t where " + indexed);
  CHECK(rows("select count(*) from t") == std::to_string(4000 - lines_of(expected).size()));
}

TEST_CASE_METHOD(TestShell, "a pattern is refused only if it would go back by much, and often") {
  const std::string text = std::string(200'000, 'a');
  const auto like = [&](const std::string& pattern) {
    return run(fmt::format("select '{}b' like '{}' as it", text, pattern));
  };
  CHECK(like('%' + std::string(255, 'a') + 'b') == "it\ntrue\n");
  CHECK(like(std::string(80'000, 'A') + "%b") == "it\ntrue\n");
  CHECK(like("%b" + std::string(80'000, 'a')) == "it\nfalse\n");
  CHECK_HAS(like('%' + std::string(80'000, 'a') + "c%"), "keep it to 256 bytes after each %");
}
