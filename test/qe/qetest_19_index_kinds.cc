// Indexes that are partial, on expressions, descending or caseless, and keys longer than a node
// holds.
#include <fmt/core.h>

#include <algorithm>
#include <random>

#include "test/support/catch.h"
#include "test/support/shell.h"
#include "test/support/sqlite.h"

using namespace quire::test;

namespace {

class Generator {
 public:
  explicit Generator(unsigned seed) : random_(seed) {}

  std::string index() {
    std::vector<std::string> keys{"a", "b", "s", "c", "a + b", "lower(s)", "length(c)"};
    std::ranges::shuffle(keys, random_);
    std::string list;
    for (int i = 0, count = 1 + below(3); i < count; ++i) {
      const std::string& key = keys[static_cast<std::size_t>(i)];
      list += (i > 0 ? ", " : "") + key + (key == "s" && below(2) == 0 ? " collate nocase" : "") +
              pick({"", " desc"});
    }
    return fmt::format(
        "create index i{} on t ({}){}", ++indexes_, list,
        pick({"", "", "", " where a > 3", " where b is not null", " where a in (1, 2) or b = 0"}));
  }

  std::string change() {
    switch (below(6)) {
      case 0: return fmt::format("update t set a = a + 1, s = {} where {}", text(), test());
      case 1: return fmt::format("delete from t where {} and id % 5 = 0", test());
      default:
        return fmt::format("insert or {} into t values ({}, {}, {}, {}, {}, {})",
                           pick({"ignore", "replace"}), below(400), number(), number(), text(),
                           text(), below(2) == 0 ? "null" : text());
    }
  }

  std::string query() {
    std::string order;
    for (int i = below(3); i > 0; --i)
      order +=
          pick({"a", "b", "s", "c", "a + b", "lower(s)", "s collate nocase", "c collate binary"}) +
          pick({", ", " desc, "});
    return fmt::format("select id, {} from t where {} and {} order by {}id{}",
                       pick({"a", "length(s)"}), test(), pick({"true", test(), test()}), order,
                       pick({"", " limit 5"}));
  }

 private:
  int below(int limit) { return static_cast<int>(random_() % static_cast<unsigned>(limit)); }
  std::string pick(const std::vector<std::string>& choices) {
    return choices[random_() % choices.size()];
  }
  std::string number() { return below(8) == 0 ? "null" : std::to_string(below(8)); }

  // The long texts agree in more bytes than a node holds of a key.
  std::string text() {
    std::string value = pick({"", "", std::string(1068, 'b'), std::string(1200, 'b')});
    for (int i = below(4); i > 0; --i) value += pick({"a", "A", "b", "B", "_", "@"});
    return below(10) == 0 ? "null" : '\'' + value + '\'';
  }

  std::string test() {
    const bool is_text = below(2) == 0;
    const std::string subject = is_text ? pick({"s", "c", "lower(s)", "s collate nocase"})
                                        : pick({"a", "b", "a + b", "length(c)"});
    const auto value = [&] { return is_text ? text() : number(); };
    switch (below(8)) {
      case 0: return fmt::format("{} in ({}, {}, {})", subject, value(), value(), value());
      case 1: return fmt::format("{} between {} and {}", subject, value(), value());
      case 2: return subject + pick({" is null", " is not null"});
      case 3: return fmt::format("({} or {})", test(), test());
      case 4:
        if (is_text) return subject + pick({" like 'a%'", " like 'Bb%'", " like '@%'"});
        [[fallthrough]];
      default: return subject + pick({" = ", " = ", " < ", " >= ", " > "}) + value();
    }
  }

  std::mt19937 random_;
  int indexes_ = 0;
};

}  // namespace

TEST_CASE("random indexes change no answer") {
  const unsigned seed = GENERATE(range(0U, 30U));
  Generator generator(seed);
  TestShell quire;
  Sqlite sqlite;
  const auto on_both = [&](const std::string& statement) {
    CAPTURE(seed, statement);
    REQUIRE(quire.run(statement) == "");
    sqlite.run(statement);
  };
  on_both(
      "create table t (id int primary key, a int, b int, s text, c text collate nocase, u text "
      "unique); begin");
  for (int step = 0; step < 600; ++step) {
    if (step % 150 == 0) REQUIRE(quire.run(generator.index()) == "");
    on_both(generator.change());
    if (step % 2 == 0) continue;
    const std::string query = generator.query();
    const std::string answer = quire.run(query);
    CAPTURE(seed, query);
    REQUIRE(answer.substr(answer.find('\n') + 1) == sqlite.run(query));
  }
  CHECK(quire.run("commit; check; vacuum t; check") == "ok\nok\n");
}

TEST_CASE("the planner uses each kind of index, and reads few pages") {
  static TestShell shell;
  if (shell.rows("show tables").empty()) {
    REQUIRE(shell.run(
                "create table t as select value id, value % 100 a, value * 7919 % 60000 b, 'Name' "
                "|| value s, "
                "case when value % 5000 = 0 then 'open' else 'done' end state from "
                "generate_series(1, 60000);"
                "create index mixed on t (a, b desc); create index folded on t (s collate nocase);"
                "create index computed on t (lower(s)); create index partial on t (id) where state "
                "= 'open'") == "");
  }
  const auto [clauses, index] = GENERATE(table<std::string, std::string>({
      {"order by a, b desc limit 20", "mixed"},
      {"order by a desc, b limit 20", "mixed"},
      {"where a = 5 and b < 900", "mixed"},
      {"where s = 'NAME77' collate nocase", "folded"},
      {"order by s collate nocase desc limit 20", "folded"},
      {"where lower(s) = 'name77'", "computed"},
      {"where lower(s) between 'name777' and 'name7771'", "computed"},
      {"where state = 'open'", "partial"},
      {"where state in ('open') and id > 9", "partial"},
  }));
  const std::string plan = shell.run("explain analyze select * from t " + clauses);
  CAPTURE(plan);
  CHECK_HAS(plan, "using " + index);
  const std::size_t reads = plan.find("page reads: ");
  REQUIRE(reads != std::string::npos);
  CHECK(std::stoi(plan.substr(reads + std::size("page reads:"))) < 100);
  // The shell keeps a plan for statements that differ only in their literals.
  CHECK(shell.rows("select count(*) from t where state = 'open'") == "12");
  CHECK(shell.rows("select count(*) from t where state = 'done'") == "59988");
}
